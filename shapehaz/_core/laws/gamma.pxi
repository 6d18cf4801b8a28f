"""The gamma law's cumulative hazard and hazard, to full relative accuracy in both tails."""

cdef enum:
    MOST_TERMS = 100_000  # either expansion needs about ten times the root of the shape


cdef struct GammaShape:
    double k
    double log_k
    double log_gamma


cdef struct GammaPoint:
    double cumulative
    double log_rate  # of the hazard of log time
    double x  # the time over the scale


cdef inline GammaShape gamma_shape(double k) noexcept:
    """This needs the GIL, as lgamma writes to a global."""
    return GammaShape(k, log(k), lgamma(k))


cdef inline GammaPoint gamma_point(const GammaShape* shape, double log_ratio) noexcept nogil:
    """`log_ratio` is the logarithm of the time over the mean."""
    cdef double k = shape.k, log_x = shape.log_k + log_ratio
    cdef double x = exp(log_x), cumulative, log_rate
    cdef double log_density = k * log_x - x - shape.log_gamma
    if x == INFINITY:
        return GammaPoint(INFINITY, log_x, x)
    if x < k + 1:
        cumulative = -log1p(-exp(log_density) * lower_series(k, x))
        return GammaPoint(cumulative, log_density + cumulative, x)
    log_rate = log(upper_fraction(k, x))
    return GammaPoint(log_rate - log_density, log_rate, x)


cdef inline double lower_series(double k, double x) noexcept nogil:
    """Return the cdf over the density of log time: the sum of x^n / (k (k + 1) ... (k + n))."""
    cdef double term = 1 / k, total = 1 / k
    cdef int n
    for n in range(1, MOST_TERMS):
        term *= x / (k + n)
        total += term
        if not term > 1e-17 * total:
            return total
    return NAN


cdef inline double upper_fraction(double k, double x) noexcept nogil:
    """Return the hazard of log time, from Legendre's continued fraction by Steed's method."""
    cdef double denominator = x + 3 - k
    cdef double ratio = 1 / denominator, following
    cdef double change = (k - 1) * ratio
    cdef double total = x + 1 - k + change
    cdef int n
    for n in range(2, MOST_TERMS):
        if not fabs(change) > 1e-17 * total:
            return total
        denominator += 2
        following = 1 / (denominator + n * (k - n) * ratio)
        change *= -n * (k - n) * ratio * following
        ratio = following
        total += change
    return NAN
