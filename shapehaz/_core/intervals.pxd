"""The term log(1 - exp(-z)) of a row that failed in an interval over which z is the hazard."""

from libc.math cimport INFINITY, exp, expm1, fabs, log, log1p


cdef inline double odds_of(double z) noexcept nogil:
    """Return the term's derivative, the odds of surviving. Its curvature is odds * (1 + odds)."""
    return 1 / (exp(z) - 1 if z > 0.125 else expm1(z))  # exp takes a third of the time


cdef inline bint is_sure_ascent(double z, double change) noexcept nogil:
    """Say whether the curvature less than doubles. A Newton step of such changes is an ascent."""
    return change >= -0.2 * min(z, 1)


cdef inline double tangent_error(double z, double odds, double change) noexcept nogil:
    """Return how far the term falls short of its tangent.

    That is inf too near a probability of zero to recover from quickly.
    """
    cdef double skew = (1 + 2 * odds) * change
    if fabs(skew) < 0.02:  # to a part in 20,000
        return odds * change * (1 + odds) * change * (0.5 - skew / 6)
    if z + change < 0.1 * min(z, 1):
        return INFINITY
    if change < -500:
        return -log(-expm1(-z - change))
    return odds * change - log1p(-odds * expm1(-change))
