"""The iteration that all the NPMLE's methods share, with its stopping rules.

EM is Turnbull's (1976) self-consistency step. Wellner and Zhan (1997) alternate it with the convex
minorant's in their hybrid, and give the Fenchel conditions.
"""

cdef enum Method:
    EM
    ICM
    HYBRID
    NEWTON

cdef enum Rule:
    GAP
    DISTANCE
    LIKELIHOOD
    FENCHEL
    HALF_FENCHEL  # proves nothing; it is there to reproduce the paper's tables

METHODS = ("em", "icm", "hybrid", "newton")
RULES = ("gap", "distance", "likelihood", "fenchel", "half-fenchel")


def certify(Mixture mixture not None):
    """Return the log-likelihood of the present masses, and their gap."""
    cdef double gap
    check_mixture(mixture)
    with nogil:
        gap = gap_of(mixture, mixture.evaluate())
    return mixture.log_likelihood(), gap


def maximise(
    Mixture mixture not None,
    str method,
    str rule,
    double tol,
    Py_ssize_t max_iter,
    bint is_warm,
    list history=None,
):
    """Iterate from the present masses if `is_warm`, and otherwise from the method's own start.

    Returns the log-likelihood, whether the rule was met, the iterations and the gap. Appends the
    log-likelihood and gap of the start and of each iterate to any `history`.
    """
    check_mixture(mixture)
    cdef Method step = <Method><int>METHODS.index(method)
    cdef Rule stop = <Rule><int>RULES.index(rule)
    cdef Newton newton = Newton(mixture, mixture.n_rows, is_warm) if step == NEWTON else None
    return iterate(mixture, newton, step, stop, tol, max_iter, is_warm, history)


cdef tuple iterate(
    Mixture mixture,
    Newton newton,
    Method step,
    Rule stop,
    double tol,
    Py_ssize_t max_iter,
    bint is_warm,
    list history,
):
    cdef Py_ssize_t n_iter = 0, size = mixture.n_cells * sizeof(double)
    cdef Workspace scratch = Workspace()
    cdef double* previous = scratch.doubles(mixture.n_cells)
    cdef double ratio, gap, log_likelihood = -INFINITY, before = 0, last_gap = INFINITY
    cdef bint is_met, is_kept = False, is_recorded = history is not None
    with nogil:
        if step == NEWTON:
            newton.start(is_warm)
        elif not is_warm:
            mixture.set_uniform()
        mixture.normalise()
        while True:
            ratio = mixture.evaluate()
            gap = gap_of(mixture, ratio)
            if is_recorded or stop == LIKELIHOOD:
                before, log_likelihood = log_likelihood, mixture.log_likelihood()
            if is_recorded:
                with gil:
                    history.append((log_likelihood, gap))
            if stop == GAP:
                is_met = gap <= tol * mixture.total_weight
            elif stop == FENCHEL or stop == HALF_FENCHEL:
                is_met = fenchel_violation(mixture, stop == FENCHEL) < tol
            elif stop == LIKELIHOOD:
                is_met = fabs(log_likelihood - before) < tol
            else:
                is_met = n_iter > 0 and largest_move(mixture, previous) < tol
            if is_met or n_iter >= max_iter:
                break
            if is_kept and memcmp(previous, mixture.mass, size) == 0:
                break  # at a fixed point, which need not be the optimum
            # While Newton's steps shrink the gap there is no fixed point to look for.
            is_kept, last_gap = step != NEWTON or stop != GAP or gap >= last_gap, gap
            if is_kept:
                memcpy(previous, mixture.mass, size)

            if step == NEWTON:
                newton.take_step(ratio, tol if stop == GAP else 0)
            if step == ICM or step == HYBRID:
                take_icm_step(mixture)
            if step == HYBRID:
                mixture.evaluate()
            if step == EM or step == HYBRID:
                mixture.take_em_step()
            n_iter += 1
            mixture.allow_interrupt(2 * (mixture.n_rows + mixture.n_cells) + 50)
        log_likelihood = mixture.log_likelihood()
    return log_likelihood, is_met, n_iter, gap


cdef int check_mixture(Mixture mixture) except -1:
    check(mixture.n_rows > 0, "There must be a row of positive weight.")
    return check(
        not (isinstance(mixture, Increments) and mixture.has_unit_costs), "Increments need costs."
    )


cdef double largest_move(Mixture mixture, const double* previous) noexcept nogil:
    """Return the greatest change of the distribution function."""
    cdef Py_ssize_t cell
    cdef double move = 0, largest = 0
    for cell in range(mixture.n_cells):
        move += (mixture.mass[cell] - previous[cell]) * cost_of(mixture, cell)
        largest = max(largest, fabs(move))
    return largest


cdef double fenchel_violation(Mixture mixture, bint has_both_sides) noexcept nogil:
    """Return the larger side of Wellner and Zhan's condition (25), or only the first.

    Their sums of the gradient in F are the gradient in each mass less that in the last one.
    """
    cdef Py_ssize_t i, last = 0
    for i in range(mixture.n_rows):
        last = max(last, mixture.rows[i].lower)
    cdef double reference = per_cost(mixture, last, mixture.gradient[last])
    cdef double violation = fabs(mixture.total_weight - reference)
    for i in range(mixture.n_cells * has_both_sides):
        violation = max(violation, per_cost(mixture, i, mixture.gradient[i]) - reference)
    return violation
