"""Small numerical routines that several kernels inline."""

from libc.math cimport INFINITY, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #if defined(SHAPEHAZ_DISPATCH) && defined(__x86_64__) && defined(__GLIBC__)
    #define DISPATCHED __attribute__((target_clones("avx512f", "avx2", "default"), flatten)) void
    #else
    #define DISPATCHED void
    #endif
    #if defined(__GNUC__)
    typedef double Four __attribute__((vector_size(32), aligned(8), may_alias));
    #define ADD_PRODUCTS(sums, x, y) (*(Four*)(sums) += *(const Four*)(x) * *(const Four*)(y))
    #define PREFETCH __builtin_prefetch
    #else
    #define ADD_PRODUCTS(sums, x, y) for (int k = 0; k < 4; k++) (sums)[k] += (x)[k] * (y)[k]
    #define PREFETCH(address)
    #endif
    """
    # A function that returns this is compiled for several instruction sets, and the loader picks
    # the widest that the CPU has. None fuses or reorders operations, so all give the same bits.
    ctypedef void dispatched "DISPATCHED"
    # Four at once. Left to itself, the compiler shuffles them to keep one order of sums.
    void add_products "ADD_PRODUCTS"(double* sums, const double* x, const double* y) noexcept nogil
    void prefetch "PREFETCH"(const void* address) noexcept nogil

cdef enum:
    AHEAD = 16  # rows, by which a fetch from memory runs ahead of its use


cdef struct Sum:
    # A sum and its rounding error, so that large terms can be added and taken away again.
    double high
    double low


cdef inline void accumulate(Sum* total, double term) noexcept nogil:
    """Compensated summation, by Knuth's TwoSum."""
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


cdef inline double certified_gap(double gap, double scale) noexcept nogil:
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


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x
