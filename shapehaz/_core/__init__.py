"""Cython kernels: arrays in, arrays and a status out. They import nothing of the package."""
