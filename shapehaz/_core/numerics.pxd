"""Small numerical routines that several kernels inline."""

from libc.math cimport INFINITY, log


cdef struct Sum:
    # A sum and its rounding error, so that large terms can be added and taken away again.
    double high
    double low


cdef inline void accumulate(Sum* total, double term) noexcept nogil:
    cdef double high = total.high + term
    cdef double kept = high - total.high
    total.low += (total.high - (high - kept)) + (term - kept)
    total.high = high


cdef struct LogSum:
    # Sum of weight * log(x). Terms of weight 1 are multiplied up, which saves most logarithms.
    double product
    double total


cdef inline void add_log(LogSum* terms, double weight, double x) noexcept nogil:
    if weight == 1 and 1e-100 < x < 1e100:
        terms.product *= x
        if not 1e-200 < terms.product < 1e200:
            terms.total += log(terms.product)
            terms.product = 1
    elif weight != 0:
        terms.total += weight * log(x)


cdef inline double log_total(LogSum terms) noexcept nogil:
    return terms.total + log(terms.product)


cdef inline double sound_gap(double gap, double scale) noexcept nogil:
    """No true gap is negative. One that is, by more than a few roundings, proves nothing."""
    return max(gap, 0) if gap >= -1e-11 * scale else INFINITY


cdef inline bint is_passed(double value, double x, bint passes_equal) noexcept nogil:
    return value <= x if passes_equal else value < x


cdef inline Py_ssize_t rank_of(
    const double* ascending, Py_ssize_t size, double x, bint passes_equal
) noexcept nogil:
    """Search a non-empty array, without a branch that depends on its values."""
    cdef Py_ssize_t low = 0, half
    while size > 1:
        half = size >> 1
        low += half * is_passed(ascending[low + half - 1], x, passes_equal)
        size -= half
    return low + is_passed(ascending[low], x, passes_equal)


cdef extern from *:
    """
    #if defined(__GNUC__)
    typedef double Lanes __attribute__((vector_size(32), aligned(8), may_alias));
    #define ADD_PRODUCTS(sums, x, y) (*(Lanes*)(sums) += *(const Lanes*)(x) * *(const Lanes*)(y))
    #define PREFETCH __builtin_prefetch
    #else
    typedef double Lanes;
    #define PREFETCH(address)
    #define ADD_PRODUCTS(sums, x, y) for (int k = 0; k < 4; k++) (sums)[k] += (x)[k] * (y)[k]
    #endif
    """
    # Several doubles that C's operators act on together. To Cython it is just no double.
    ctypedef long double Lanes
    # Four lanes at once. Left to itself, the compiler shuffles them to keep one order of sums.
    void add_products "ADD_PRODUCTS"(double* sums, const double* x, const double* y) noexcept nogil
    void prefetch "PREFETCH"(const void* address) noexcept nogil


ctypedef fused Real:  # so that one source serves a loop's body and its remainder
    double
    Lanes

cdef enum:
    AHEAD = 16  # rows, by which a fetch from memory runs ahead of its use


cdef inline double inner_product(const double* x, const double* y, Py_ssize_t size) noexcept nogil:
    cdef double[4] sums = [0, 0, 0, 0]  # several, so that the additions overlap
    cdef double rest = 0
    cdef Py_ssize_t i
    for i in range(size // 4):
        add_products(sums, x + 4 * i, y + 4 * i)
    for i in range(size - size % 4, size):
        rest += x[i] * y[i]
    return (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest


cdef inline double total_of(const double* values, Py_ssize_t size) noexcept nogil:
    """Sum in four strands, which do not wait for each other."""
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef Py_ssize_t i
    for i in range(0, size - 3, 4):
        a, b, c, d = a + values[i], b + values[i + 1], c + values[i + 2], d + values[i + 3]
    for i in range(size - size % 4, size):
        a += values[i]
    return a + b + c + d


cdef inline void add_multiple(
    double* target, double factor, const double* source, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(size):
        target[i] += factor * source[i]
