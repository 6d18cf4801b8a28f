"""Each law at a clock reading y, given a location a that lengthens life, and a shape b.

    family          y            law
    EXTREME_VALUE   log time     b y - a has the least extreme value law
    NORMAL          log time     b y - a is standard normal
    LOGISTIC        log time     b y - a is standard logistic
    GAMMA           log time     the shape is b, and the mean exp(a)
    GOMPERTZ        time         the log hazard is b (y - 1) - a

A rate is the hazard for each unit of y.
"""

cdef enum:
    OF_EXTREME_VALUE, OF_NORMAL, OF_LOGISTIC, OF_GAMMA, OF_GOMPERTZ, N_FAMILIES

EXTREME_VALUE, NORMAL, LOGISTIC = OF_EXTREME_VALUE, OF_NORMAL, OF_LOGISTIC
GAMMA, GOMPERTZ = OF_GAMMA, OF_GOMPERTZ

cdef double LOG_ROOT_TWO_PI = 0.9189385332046727
cdef double SHAPE_STEP = 1e-4  # of the gamma's shape, in which derivatives have no closed form


cdef struct Law:
    int family
    double b
    double log_b
    double sigma  # 1 / b
    GammaShape shapes[3]  # a step below b, at it and a step above


cdef struct Jet:
    # A value and its derivatives.
    double value
    double a
    double b
    double aa
    double ab
    double bb


cdef struct Point:
    Jet cumulative
    Jet log_rate


cdef struct Standard:
    # A function of z = b y - a, and its two derivatives.
    double value
    double slope
    double bend


cdef inline int open_law(Law* law, int family, double b) except -1:
    cdef int side
    check(0 <= family < N_FAMILIES, "There is no such family of laws.")
    law.family, law.b, law.log_b, law.sigma = family, b, log(b), 1 / b
    if family == OF_GAMMA:
        for side in range(3):
            law.shapes[side] = gamma_shape(b * (1 + (side - 1) * SHAPE_STEP))
    return 0


cdef inline Point point_of(const Law* law, double a, double y) noexcept nogil:
    cdef double z = law.b * y - a
    if law.family == OF_EXTREME_VALUE:
        return extreme_value_point(law, y, z)
    if law.family == OF_NORMAL:
        return normal_point(law, y, z)
    if law.family == OF_LOGISTIC:
        return logistic_point(law, y, z)
    if law.family == OF_GAMMA:
        return differenced_gamma_point(law, y - a)
    return gompertz_point(a, law.b, y)


cdef inline Point scaled(
    const Law* law, double y, Standard cumulative, Standard log_rate
) noexcept nogil:
    cdef Point point = Point(chained(cumulative, y), chained(log_rate, y))
    point.log_rate.value += law.log_b
    point.log_rate.b += law.sigma
    point.log_rate.bb -= law.sigma * law.sigma
    return point


cdef inline Jet chained(Standard f, double y) noexcept nogil:
    return Jet(f.value, -f.slope, f.slope * y, f.bend, -f.bend * y, f.bend * y * y)


cdef inline Point extreme_value_point(const Law* law, double y, double z) noexcept nogil:
    cdef double rate = exp(z)
    return scaled(law, y, Standard(rate, rate, rate), Standard(z, 1, 0))


cdef inline Point normal_point(const Law* law, double y, double z) noexcept nogil:
    cdef double log_density = -z * z / 2 - LOG_ROOT_TWO_PI
    cdef double cumulative, log_rate, rate, excess = 0
    cdef int n
    if z < 12:
        if z < 0:
            cumulative = -log1p(-erfc(-z * M_SQRT1_2) / 2)
        else:
            cumulative = -log(erfc(z * M_SQRT1_2) / 2)
        log_rate = log_density + cumulative
        rate = exp(log_rate)
        excess = rate - z
    else:  # Laplace's continued fraction for the rate's excess over z
        for n in range(16, 0, -1):
            excess = n / (z + excess)
        rate = z + excess
        log_rate = log(rate)
        cumulative = log_rate - log_density
    return scaled(
        law,
        y,
        Standard(cumulative, rate, rate * excess),
        Standard(log_rate, excess, rate * excess - 1),
    )


cdef inline Point logistic_point(const Law* law, double y, double z) noexcept nogil:
    cdef double odds = exp(-fabs(z))
    cdef double rest = log1p(odds), greater = 1 / (1 + odds)
    cdef double failed = greater if z > 0 else odds * greater
    cdef double alive = odds * greater if z > 0 else greater
    return scaled(
        law,
        y,
        Standard(max(z, 0) + rest, failed, failed * alive),
        Standard(min(z, 0) - rest, alive, -failed * alive),
    )


cdef inline Point differenced_gamma_point(const Law* law, double log_ratio) noexcept nogil:
    cdef Standard[3] cumulative, log_rate  # as functions of log time
    cdef GammaPoint at
    cdef double rate, slope
    cdef int side
    for side in range(3):
        at = gamma_point(&law.shapes[side], log_ratio)
        rate = exp(at.log_rate)
        slope = law.shapes[side].k - at.x + rate
        cumulative[side] = Standard(at.cumulative, rate, rate * slope)
        log_rate[side] = Standard(at.log_rate, slope, rate * slope - at.x)
    return Point(
        differenced(cumulative, law.b * SHAPE_STEP), differenced(log_rate, law.b * SHAPE_STEP)
    )


cdef inline Jet differenced(const Standard* f, double step) noexcept nogil:
    return Jet(
        f[1].value,
        -f[1].slope,
        (f[2].value - f[0].value) / (2 * step),
        f[1].bend,
        (f[0].slope - f[2].slope) / (2 * step),
        (f[2].value - 2 * f[1].value + f[0].value) / (step * step),
    )


cdef inline Point gompertz_point(double a, double b, double y) noexcept nogil:
    """`means[k]` is the mean of v^k times the rate at v y, for v from 0 to 1."""
    cdef double log_rate = b * (y - 1) - a, growth = b * y
    cdef double term = exp(-b - a), last, total, first, second
    cdef double[3] means = [0, 0, 0]
    cdef int n, k
    if fabs(growth) < 0.25:
        for n in range(13):
            for k in range(3):
                means[k] += term / (n + k + 1)
            term *= growth / (n + 1)
    else:
        last = exp(log_rate)
        means[0] = (last - term) / growth
        means[1] = (last - means[0]) / growth
        means[2] = (last - 2 * means[1]) / growth
    total = y * means[0]
    first = y * y * means[1] - total
    second = y * y * y * means[2] - 2 * first - total
    return Point(
        Jet(total, -total, first, total, -first, second), Jet(log_rate, -1, y - 1, 0, 0, 0)
    )
