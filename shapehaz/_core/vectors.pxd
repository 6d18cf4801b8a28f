"""Versions of exp and log that a `dispatched` loop can inline. Only `evidence` uses them."""

from libc.stdint cimport uint64_t

from shapehaz._core.numerics cimport bits_of, dispatched, from_bits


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
