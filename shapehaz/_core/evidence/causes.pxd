"""The log hazards of single causes of failure, each with two parameters of shape at most.

Time x is in multiples of the failures' median, and the parameters are logarithms.
"""

from libc.math cimport M_PI, erfc, exp, fabs, lgamma, log, log1p, sqrt

cdef enum Cause:  # in the order of `FORMS`
    CONSTANT
    WEIBULL
    GOMPERTZ
    DECAY
    HYPERBOLA
    ONSET
    HUMP
    SKEWED_HUMP
    STEP_UP
    STEP_DOWN
    LOGNORMAL
    GAMMA
    LOG_LOGISTIC


cdef inline double log_hazard_of(
    Cause cause, double x, double log_x, double first, double log_first, double second
) noexcept nogil:
    """Here `first` and `second` are the parameters themselves."""
    cdef double z
    if cause == CONSTANT:
        return 0
    if cause == WEIBULL:
        return (first - 1) * log_x
    if cause == GOMPERTZ:
        return first * (x - 1)
    if cause == DECAY:
        return -x / first - log_first
    if cause == HYPERBOLA:
        return -log(x + first)
    if cause == ONSET:  # a straight rise from `first` on, with its corner just rounded
        z = 150 * (x - first)
        return (z if z < -30 else log(softplus(z))) - log(150)
    if cause == HUMP:
        return -((x - first) / second) ** 2
    if cause == SKEWED_HUMP:
        return second * (log_x - log_first + 1 - x / first)
    if cause == STEP_UP:
        return -softplus((first - x) / second)
    if cause == STEP_DOWN:
        return -softplus((x - first) / second)
    # The rest are laws of the lifetime, with the median or mean `first`.
    z = second * (log_x - log_first)
    if cause == LOG_LOGISTIC:
        return log(second) - log_x - softplus(-z)
    if cause == LOGNORMAL:
        return log(second) - log_x + log_normal_hazard(z)
    return log_gamma_hazard(second, second * x / first) - log_x


cdef inline double softplus(double z) noexcept nogil:
    return max(z, 0) + log1p(exp(-fabs(z)))


cdef inline double log_normal_hazard(double z) noexcept nogil:
    if z > 30:
        return log(z + 1 / z)
    return -z * z / 2 - log(sqrt(M_PI / 2) * erfc(z / sqrt(2)))


cdef inline double log_gamma_hazard(double shape, double y) noexcept nogil:
    """Return log(y h(y)), by the incomplete gamma function's series or its continued fraction."""
    cdef double log_density, term = 1 / shape, total = term, fraction = 0
    cdef int k
    if y < shape + 2:
        for k in range(1, 300):
            term *= y / (shape + k)
            total += term
            if term < 1e-14 * total:
                break
        log_density = shape * log(y) - y - lgamma(shape)
        return log_density - log1p(-min(total * exp(log_density), 1 - 1e-16))
    for k in range(24, 0, -1):
        fraction = k * (shape - k) / (y + 2 * k + 1 - shape + fraction)
    return log(y + 1 - shape + fraction)
