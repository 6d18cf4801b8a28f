"""Cython kernels: arrays in, arrays and a status out. They import nothing else of the package.

Each folder is one solver, and its ``__init__.py`` says in what order to read it. They share:

- `validation`, the checks of their arguments;
- `workspace`, scratch memory and threads. `cores` counts how many threads are allowed, and
  `threads` gives them Python's calls;
- `linalg`, the linear solvers;
- small inlined routines, in `numerics.pxd` and the other such files here.
"""
