"""The laws at many times, and the two kinds of term of their log-likelihood.

A sum comes as its value and its derivatives in a, b, aa, ab and bb. In a regression `by_row` has
three rows. The first brings what each term adds to the location. They take away each term's own
derivatives in a, aa and ab.
"""

cdef double LEAST_RISE = 1e-290  # of a cumulative hazard, below which it loses digits
cdef double WORK_OF_A_TERM = 50
cdef Py_ssize_t BLOCK = 1024


def law_values(int family, const double[::1] a, const double[::1] b, const double[::1] y):
    """Return the cumulative hazards and the log rates, with a column for each a and b."""
    cdef Py_ssize_t i, j
    cdef Workspace workspace = Workspace()
    cdef Law law
    cdef Point point
    cdef GammaPoint at
    check_length("b", b.shape[0], a.shape[0])
    values_array = np.empty((2, y.shape[0], a.shape[0]))
    cdef double[:, :, ::1] values = values_array
    for j in range(a.shape[0]):
        open_law(&law, family, b[j])
        with nogil:
            for i in range(y.shape[0]):
                workspace.allow_interrupt(WORK_OF_A_TERM)
                if family == OF_GAMMA:  # which spares the differences
                    at = gamma_point(&law.shapes[1], y[i] - a[j])
                    values[0, i, j], values[1, i, j] = at.cumulative, at.log_rate
                else:
                    point = point_of(&law, a[j], y[i])
                    values[0, i, j] = point.cumulative.value
                    values[1, i, j] = point.log_rate.value
    return values_array


def sum_points(
    int family,
    double a,
    double b,
    const double[::1] y,
    const double[::1] failures,
    const double[::1] leaving,
    double[:, ::1] by_row=None,
):
    """Sum `failures` times the log rate, less `leaving` times the cumulative hazard."""
    cdef Py_ssize_t first = 0, count
    cdef Workspace workspace = Workspace()
    cdef bint has_rows = check_rows(by_row, y.shape[0])
    cdef Law law
    cdef double* own
    cdef Jet total = Jet(0, 0, 0, 0, 0, 0)
    check_length("failures", failures.shape[0], y.shape[0])
    check_length("leaving", leaving.shape[0], y.shape[0])
    open_law(&law, family, b)
    with nogil:
        while first < y.shape[0]:
            count = min(BLOCK, y.shape[0] - first)
            workspace.allow_interrupt(count * WORK_OF_A_TERM)
            own = &by_row[0, first] if has_rows else NULL
            add_points(
                &total, &law, a, &y[first], &failures[first], &leaving[first], count, own,
                y.shape[0],
            )
            first += count
    return as_array(total)


cdef inline dispatched add_points(
    Jet* total,
    const Law* law,
    double a,
    const double* y,
    const double* failures,
    const double* leaving,
    Py_ssize_t count,
    double* by_row,
    Py_ssize_t stride,
) noexcept nogil:
    """Summing by blocks also keeps the rounding error small."""
    cdef Py_ssize_t i
    cdef Point point
    cdef Jet term, block = Jet(0, 0, 0, 0, 0, 0)
    for i in range(count):
        point = point_of(law, a + by_row[i] if by_row else a, y[i])
        term = times(failures[i], point.log_rate)
        add_jet(&term, -leaving[i], point.cumulative)
        add_jet(&block, 1, term)
        if by_row:
            by_row[i], by_row[stride + i], by_row[2 * stride + i] = term.a, term.aa, term.ab
    add_jet(total, 1, block)


def sum_spans(
    int family,
    double a,
    double b,
    const double[::1] left,
    const double[::1] right,
    const double[::1] weight,
    bint is_poisson,
    double[:, ::1] by_row=None,
):
    """Sum `weight` times log(1 - exp(-D)), or log D, where D is the hazard's integral."""
    cdef Py_ssize_t i
    cdef Workspace workspace = Workspace()
    cdef bint has_rows = check_rows(by_row, left.shape[0])
    cdef double own, start = -INFINITY if family != OF_GOMPERTZ else 0
    cdef Law law
    cdef Jet rise, term, total = Jet(0, 0, 0, 0, 0, 0)
    check_length("right", right.shape[0], left.shape[0])
    check_length("weight", weight.shape[0], left.shape[0])
    open_law(&law, family, b)
    with nogil:
        for i in range(left.shape[0]):
            workspace.allow_interrupt(2 * WORK_OF_A_TERM)
            own = a + by_row[0, i] if has_rows else a
            rise = point_of(&law, own, right[i]).cumulative
            if left[i] > start:
                add_jet(&rise, -1, point_of(&law, own, left[i]).cumulative)
            term = times(weight[i], log_chance(rise, is_poisson))
            add_jet(&total, 1, term)
            if has_rows:
                by_row[0, i], by_row[1, i], by_row[2, i] = term.a, term.aa, term.ab
    return as_array(total)


cdef inline Jet log_chance(Jet rise, bint is_poisson) noexcept nogil:
    cdef double chance = rise.value, slope, curl = 1
    if not rise.value > LEAST_RISE:
        return Jet(NAN, 0, 0, 0, 0, 0)
    if is_poisson:
        slope = 1 / chance
    elif rise.value > 600:
        return Jet(0, 0, 0, 0, 0, 0)
    else:
        chance = -expm1(-rise.value)
        curl = exp(rise.value)
        slope = 1 / (chance * curl)
    # The second derivative in the rise is -curl slope^2, whose factors are kept apart.
    cdef double in_a = slope * rise.a, in_b = slope * rise.b
    return Jet(
        log(chance),
        in_a,
        in_b,
        slope * rise.aa - curl * in_a * in_a,
        slope * rise.ab - curl * in_a * in_b,
        slope * rise.bb - curl * in_b * in_b,
    )


cdef inline Jet times(double w, Jet f) noexcept nogil:
    return Jet(w * f.value, w * f.a, w * f.b, w * f.aa, w * f.ab, w * f.bb)


cdef inline void add_jet(Jet* total, double weight, Jet term) noexcept nogil:
    total.value += weight * term.value
    total.a += weight * term.a
    total.b += weight * term.b
    total.aa += weight * term.aa
    total.ab += weight * term.ab
    total.bb += weight * term.bb


cdef int check_rows(double[:, ::1] by_row, Py_ssize_t size) except -1:
    if by_row is None:
        return False
    check_length("by_row", by_row.shape[0], 3)
    check_length("A row of by_row", by_row.shape[1], size)
    return True


cdef as_array(Jet total):
    return np.array([total.value, total.a, total.b, total.aa, total.ab, total.bb])
