"""The log hazards of single causes of failure, each with two parameters of shape at most.

Time x is in multiples of the failures' median, and the parameters are logarithms.
"""

from libc.math cimport M_PI, erfc, fabs, lgamma, log1p, sqrt

from shapehaz._core.vectors cimport dispatched, exponential, logarithm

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


cdef inline dispatched fill_log_hazards(
    Cause cause,
    const double* x,
    const double* log_x,
    Py_ssize_t size,
    double log_first,
    double log_second,
    double* out,
) noexcept nogil:
    cdef Py_ssize_t b
    cdef double first = exponential(log_first), second = exponential(log_second), z, log_gamma
    if cause == CONSTANT:
        for b in range(size):
            out[b] = 0
    elif cause == WEIBULL:
        for b in range(size):
            out[b] = (first - 1) * log_x[b]
    elif cause == GOMPERTZ:
        for b in range(size):
            out[b] = first * (x[b] - 1)
    elif cause == DECAY:
        for b in range(size):
            out[b] = -x[b] / first - log_first
    elif cause == HYPERBOLA:
        for b in range(size):
            out[b] = -logarithm(x[b] + first)
    elif cause == ONSET:  # a straight rise from `first` on, with its corner just rounded
        for b in range(size):
            z = 150 * (x[b] - first)
            out[b] = logarithm(softplus(max(z, -15)) / 150) + min(z + 15, 0)
    elif cause == HUMP:
        for b in range(size):
            z = (x[b] - first) / second
            out[b] = -z * z
    elif cause == SKEWED_HUMP:
        for b in range(size):
            out[b] = second * (log_x[b] - log_first + 1 - x[b] / first)
    elif cause == STEP_UP or cause == STEP_DOWN:
        second = second if cause == STEP_DOWN else -second
        for b in range(size):
            out[b] = -softplus((x[b] - first) / second)
    # The rest are laws of the lifetime, with the median or mean `first`.
    elif cause == LOG_LOGISTIC:
        for b in range(size):
            out[b] = log_second - log_x[b] - softplus(second * (log_first - log_x[b]))
    elif cause == LOGNORMAL:
        for b in range(size):
            out[b] = log_second - log_x[b] + log_normal_hazard(second * (log_x[b] - log_first))
    else:
        log_gamma = lgamma(second)
        for b in range(size):
            out[b] = log_gamma_hazard(second, log_gamma, second * x[b] / first) - log_x[b]


cdef inline double softplus(double z) noexcept nogil:
    return max(z, 0) + logarithm(1 + exponential(-fabs(z)))


cdef inline double log_normal_hazard(double z) noexcept nogil:
    if z > 30:
        return logarithm(z + 1 / z)
    return -z * z / 2 - logarithm(sqrt(M_PI / 2) * erfc(z / sqrt(2)))


cdef inline double log_gamma_hazard(double shape, double log_gamma, double y) noexcept nogil:
    """Return log(y h(y)), by the incomplete gamma function's series or its continued fraction."""
    cdef double log_density, term = 1 / shape, total = term, fraction = 0
    cdef int k
    if y < shape + 2:
        for k in range(1, 300):
            term *= y / (shape + k)
            total += term
            if term < 1e-14 * total:
                break
        log_density = shape * logarithm(y) - y - log_gamma
        return log_density - log1p(-min(total * exponential(log_density), 1 - 1e-16))
    for k in range(24, 0, -1):
        fraction = k * (shape - k) / (y + 2 * k + 1 - shape + fraction)
    return logarithm(y + 1 - shape + fraction)
