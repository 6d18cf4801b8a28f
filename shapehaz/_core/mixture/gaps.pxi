"""Two bounds on how far the log-likelihood is below its maximum.

Give each row any u > 0, such that sum(weight * u) over the rows of each cell is at most the total
weight n. As log(q) <= u q - 1 - log(u), no log-likelihood exceeds -sum(weight * log(u)).
"""


cdef double gap_of(Mixture mixture, double ratio) noexcept nogil:
    """With u = 1 / (ratio * probability) the gap is n log(ratio). Needs a fresh `evaluate`."""
    cdef double gap = certified_gap(log(ratio), 1)
    if mixture.exact_weight and gap < INFINITY:
        gap = min(gap, certified_gap(sharp_gap(mixture), 1))
    return mixture.total_weight * gap


cdef double sharp_gap(Mixture mixture) noexcept nogil:
    """Give the rows that hold only one cell whatever u brings that cell's sum to n.

    Only the other cells then count in the ratio r. With d the `exact_weight`, the gap over n is

        log(r) - sum(d log(1 + (n r - gradient) mass / d)) / n.

    If those other cells have little mass, the terms of the first order cancel. So this proves the
    log-likelihood long before the masses have all their digits.
    """
    cdef Py_ssize_t cell
    cdef const double* exact_weight = mixture.exact_weight
    cdef double total = mixture.total_weight, steepest = total, factor
    cdef LogSum regained = LogSum(1, 0)
    for cell in range(mixture.n_cells):
        steepest = max(steepest, mixture.gradient[cell] * (exact_weight[cell] == 0))
    for cell in range(mixture.n_cells):
        if exact_weight[cell]:
            factor = (steepest - mixture.gradient[cell]) * mixture.mass[cell] / exact_weight[cell]
            if not factor > -1:
                return INFINITY
            add_log(&regained, exact_weight[cell], 1 + factor)
    return log(steepest / total) - log_total(regained) / total
