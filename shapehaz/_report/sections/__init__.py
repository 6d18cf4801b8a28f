"""The sections of the page. Each function takes a `Study`, and returns a `Part`."""
