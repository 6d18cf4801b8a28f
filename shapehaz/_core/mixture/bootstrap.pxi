"""One bootstrap resample of the NPMLE, from the draw to its error, without the GIL.

The band that it serves is that of Wellner and Zhan (1997).
"""


def weighted_error(
    const int[::1] lower,
    const int[::1] upper,
    const double[::1] weight,
    const double[::1] mass,
    const double[::1] importance,
    const int64_t[::1] draws,
    const Py_ssize_t[::1] row_of_subject,
    double tol,
    Py_ssize_t max_iter,
):
    """Refit, and return the greatest of importance * |change of the cdf|, and the refit's gap.

    `draws` are subjects, or without `row_of_subject` the count of each row.
    """
    cdef Py_ssize_t n_cells = mass.shape[0], n_rows = weight.shape[0], i, n_iter = 0
    check_count("cells", n_cells, 1)
    check_runs(lower, upper, n_cells, False)
    check_length("weight", weight.shape[0], lower.shape[0])
    check_length("importance", importance.shape[0], n_cells)
    if row_of_subject is None:
        check_length("draws", draws.shape[0], n_rows)
    else:
        check_indices("row_of_subject", row_of_subject, n_rows)
    cdef Mixture whole = Mixture(), innermost = Mixture()
    whole.allocate(n_cells, n_rows)
    innermost.allocate(n_cells, n_rows)
    cdef Newton newton = Newton(innermost, n_rows, True)
    cdef double* counts = <double*>whole.zeroed(n_rows, sizeof(double))
    cdef char* is_kept = <char*>whole.take(n_cells, 1)
    cdef double ratio, change = 0, error = 0
    with nogil:
        for i in range(draws.shape[0]):
            if row_of_subject is None:
                counts[i] = draws[i]
            else:
                check(0 <= draws[i] < row_of_subject.shape[0], "A draw is no subject.")
                counts[row_of_subject[draws[i]]] += 1
        load(whole, lower, upper, weight, mass, counts)
        check(whole.n_rows > 0, "Some row must be drawn.")
        whole.mark_innermost(is_kept)
        innermost.restrict(whole, is_kept)
        newton.start(True)
        innermost.normalise()
        while True:
            ratio = innermost.evaluate()
            if certified_gap(log(ratio), 1) <= tol or n_iter >= max_iter:
                break
            newton.take_step(ratio, tol)
            n_iter += 1
        whole.prolong(innermost)
        for i in range(n_cells):
            change += whole.mass[i] - mass[i]
            error = max(error, importance[i] * fabs(change))
    return error, whole.total_weight * certified_gap(log(ratio), 1)


cdef void load(
    Mixture mixture,
    const int[::1] lower,
    const int[::1] upper,
    const double[::1] weight,
    const double[::1] mass,
    const double* counts,
) noexcept nogil:
    """Set the drawn rows. An exact time's mass starts in proportion to how often it was drawn."""
    cdef Py_ssize_t i
    mixture.has_unit_costs = True
    for i in range(mixture.n_cells):
        mixture.mass[i] = mass[i]
    for i in range(weight.shape[0]):
        mixture.rows[mixture.n_rows] = Row(lower[i], upper[i], counts[i])
        mixture.n_rows += counts[i] > 0
        mixture.total_weight += counts[i]
        if upper[i] == lower[i] + 1 and 0 < lower[i] < mixture.n_cells - 1:
            mixture.mass[lower[i]] = mass[lower[i]] * counts[i] / weight[i]
