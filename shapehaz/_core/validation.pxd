"""The checks with which every kernel starts, as its loops check no index. Each raises ValueError.

A kernel checks all that its memory and its loops' ends rest on. Whether the numbers make sense as
data is for its caller to say.
"""

ctypedef fused Index:
    int
    Py_ssize_t

cdef enum:
    MOST_ITEMS = 1 << 30  # where a C int counts them, with room for the sum of two counts


cdef inline int check(bint holds, const char* requirement) except -1 nogil:
    if not holds:
        with gil:
            raise ValueError(requirement.decode())
    return 0


cdef inline int check_length(str name, Py_ssize_t length, Py_ssize_t expected) except -1:
    if length != expected:
        raise ValueError(f"{name} has length {length}, where {expected} is needed.")
    return 0


cdef inline int check_count(str name, Py_ssize_t count, Py_ssize_t least) except -1:
    if not least <= count <= MOST_ITEMS:
        raise ValueError(f"The number of {name} must be from {least} to 2**30, and is {count}.")
    return 0


cdef inline int check_indices(str name, const Index[::1] indices, Py_ssize_t stop) except -1:
    """Each must be in `range(stop)`."""
    cdef Py_ssize_t i
    cdef bint holds = True
    with nogil:
        for i in range(indices.shape[0]):
            holds &= <size_t>indices[i] < <size_t>stop  # a negative one wraps round
    if not holds:
        raise ValueError(f"{name} must lie from 0 to {stop - 1}.")
    return 0


cdef inline int check_runs(
    const Index[::1] lower, const Index[::1] upper, Py_ssize_t n_cells, bint may_be_empty
) except -1:
    """Row i must hold the cells from `lower[i]` to before `upper[i]`."""
    cdef Py_ssize_t i
    cdef Index last = <Index>n_cells
    cdef bint holds = True
    check_length("The column of upper ends", upper.shape[0], lower.shape[0])
    with nogil:
        for i in range(lower.shape[0]):
            holds &= (0 <= lower[i]) & (upper[i] <= last)
            holds &= (lower[i] < upper[i]) | (may_be_empty & (lower[i] == upper[i]))
    if not holds:
        raise ValueError(f"Each row must run upwards, between 0 and {n_cells}.")
    return 0


ctypedef fused Ordered:
    double
    Py_ssize_t


cdef inline int check_ascending(str name, const Ordered[::1] values) except -1:
    """Ties are allowed, and NaN is not."""
    cdef Py_ssize_t i
    cdef bint holds = not values.shape[0] or values[0] == values[0]
    with nogil:
        for i in range(1, values.shape[0]):
            holds &= values[i - 1] <= values[i]
    if not holds:
        raise ValueError(f"{name} must ascend.")
    return 0
