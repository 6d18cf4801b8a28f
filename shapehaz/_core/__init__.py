"""Cython kernels: arrays in, arrays and a status out. They import nothing else of the package.

Each folder is one solver, and its ``__init__.py`` says in what order to read it. They share
small inlined routines, in `numerics.pxd` and the other such files here; `vectors.pxd`, loops for
wider instructions; `workspace.pyx`, scratch memory; and `threads.py`, the rules for more cores.
"""
