"""Refits with one extra row, whose weight is the Lagrange multiplier of a profile likelihood."""


@cython.final
cdef class Tilting:
    """The extra row holds the cells `first` to `after` - 1. The others are as for `Mixture`.

    The refits share Newton's smaller copies of the rows, in each of which that row stays the last.
    Only their log-likelihood must be exact, so they may stop on the sharp gap.
    """

    cdef Mixture whole
    cdef Newton newton
    cdef double given_weight  # of the other rows

    def __cinit__(
        self,
        Py_ssize_t n_cells,
        const int[::1] lower,
        const int[::1] upper,
        const double[::1] weight,
        int first,
        int after,
    ):
        cdef Mixture whole = Mixture().set_rows(n_cells, lower, upper, weight)
        cdef Row row
        check_mixture(whole)
        check(0 <= first < after <= n_cells, "The extra row must hold some of the cells.")
        with nogil:
            whole.exact_weight = <double*>whole.zeroed(n_cells, sizeof(double))
            for row in whole.rows[:whole.n_rows]:
                whole.exact_weight[row.lower] += row.weight * (row.upper == row.lower + 1)
            whole.rows[whole.n_rows] = Row(first, after, 0)
            whole.take_rows(Rows(whole.rows, whole.n_rows + 1))
        self.whole, self.given_weight = whole, whole.total_weight
        self.newton = Newton(whole, whole.n_rows, True)

    def maximise(
        self, double multiplier, const double[::1] start, double tol, Py_ssize_t max_iter
    ):
        """Return the masses, the log-likelihood with the extra row, the iterations and the gap."""
        cdef Mixture whole = self.whole
        check(multiplier > 0, "The multiplier must be positive.")
        whole.set_masses(start)
        whole.rows[whole.n_rows - 1].weight = multiplier
        whole.total_weight = self.given_weight + multiplier
        log_likelihood, _, n_iter, gap = iterate(
            whole, self.newton, NEWTON, GAP, tol, max_iter, True, None
        )
        return whole.masses(), log_likelihood, n_iter, gap
