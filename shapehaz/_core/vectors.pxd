"""Loops that are built for several instruction sets, and functions that such loops can inline.

A function that returns `dispatched` is compiled once for each set, and the loader picks the widest
that the CPU has. No path fuses or reorders operations, so all give the same bits.
"""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef extern from *:
    """
    #include <stdlib.h>
    #if defined(SHAPEHAZ_DISPATCH) && defined(__x86_64__) && defined(__GLIBC__)
    #define DISPATCHED __attribute__((target_clones("avx512f", "avx2", "default"), flatten)) void
    #else
    #define DISPATCHED void
    #endif
    """
    ctypedef void dispatched "DISPATCHED"


cdef inline double exponential(double x) noexcept nogil:
    """As exp, to two units in the last place. It levels off beyond -700 and 700."""
    cdef double power
    cdef double rest = split_exponential(x, &power)
    return power + power * rest


cdef inline double exponential_less_one(double x) noexcept nogil:
    cdef double power
    cdef double rest = split_exponential(x, &power)
    return (power - 1) + power * rest


cdef inline double split_exponential(double x, double* power) noexcept nogil:
    """Write exp(x) as a `power` of two times 1 + r, and return r."""
    x = -700 if x < -700 else x
    x = 700 if x > 700 else x
    # Adding 1.5 * 2**52 rounds to a whole number, and leaves that in the lowest bits.
    cdef double shifted = x * 1.4426950408889634 + 6755399441055744.0
    cdef double whole = shifted - 6755399441055744.0
    power[0] = from_bits((bits_of(shifted) + 1023) << 52)
    x = (x - whole * 0.6931471803691238) - whole * 1.9082149292705877e-10
    cdef double x2 = x * x, x4 = x2 * x2
    return x + x2 * (
        (1 / 2.0 + x * (1 / 6.0) + x2 * (1 / 24.0 + x * (1 / 120.0)))
        + x4 * (
            (1 / 720.0 + x * (1 / 5040.0) + x2 * (1 / 40320.0 + x * (1 / 362880.0)))
            + x4 * (
                1 / 3628800.0 + x * (1 / 39916800.0)
                + x2 * (1 / 479001600.0 + x * (1 / 6227020800.0))
            )
        )
    )


cdef inline double logarithm(double x) noexcept nogil:
    """As log, to two units in the last place, for a positive and normal x."""
    # Split off the power of two that leaves x between the roots of 1/2 and 2.
    cdef uint64_t exponent = (bits_of(x) + <uint64_t>0x00095F619980C433) >> 52
    cdef double whole = from_bits(exponent | <uint64_t>0x4330000000000000) - 4503599627371519.0
    x = from_bits(bits_of(x) - ((exponent - 1023) << 52))
    cdef double s = (x - 1) / (x + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4
    cdef double series = (2 / 3.0 + s2 * (2 / 5.0) + s4 * (2 / 7.0 + s2 * (2 / 9.0))) + s8 * (
        2 / 11.0 + s2 * (2 / 13.0) + s4 * (2 / 15.0 + s2 * (2 / 17.0)) + s8 * (2 / 19.0)
    )
    return whole * 0.6931471805599453 + (2 * s + s * s2 * series)


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x
