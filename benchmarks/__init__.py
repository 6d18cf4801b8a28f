"""Speed and memory benchmarks, and the simulations behind the manual's tables."""
