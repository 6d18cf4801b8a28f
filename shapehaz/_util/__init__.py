"""The ground layer: errors, results, limit laws and tools that know nothing of lifetimes."""
