"""Support reduction over a whole cone, with no grid and with a proof of the result.

The method is that of Groeneboom, Jongbloed and Wellner (2008), Scand. J. Statist. 35, 385-399.
Jankowski and Wellner (2009) apply it to convex hazards.
"""

cdef enum:
    INEXACT_ITERATIONS = 8  # after these, the models are solved in full
    PATIENCE = 100  # iterations without a smaller gap, after which none is to be expected

# At first, a round of admissions that adds less than this share to the model's gain is the last.
cdef double ENOUGH = 0.3


def reduce_support(
    Cone cone not None,
    Criterion criterion not None,
    double tol,
    Py_ssize_t max_iter,
    double cutoff=-INFINITY,
    double ceiling=INFINITY,
):
    """Improve the cone's hazard until its gap is at most `tol` times the criterion's scale.

    Stops early once the optimum is proved to lie below `cutoff`, or a step has passed `ceiling`.
    Returns the criterion, the gap, the gap that `tol` allows, and the number of iterations.
    """
    cdef Py_ssize_t n_iter = 0, best_iter = 0
    cdef double ratio, gap, allowed, objective, gained, best_gap = INFINITY
    cdef bint is_gaining
    check(isinstance(cone, (FreeKnotCone, StepCone)), "The cone must be able to place knots.")
    cone.check_fits(criterion)
    cone.model.coupling = criterion.coupling
    cone.negligible = 0 if criterion.coupling is None else tol / 4
    with nogil:
        if cone.is_empty():
            start_from_pilot(cone, criterion)
        while True:
            if criterion.coupling is None:
                cone.subdivide(criterion)
            else:
                cone.parts = max(2, affordable_nodes(criterion) // cone.spline.size)
            expand_where_finite(cone, criterion)
            ratio = cone.scan(criterion)
            gap = certified_gap(criterion.gap(cone.spline, ratio), criterion.scale(cone.spline))
            allowed = tol * criterion.scale(cone.spline)
            is_gaining = gap < 0.9 * best_gap
            if gap < best_gap:
                best_gap, best_iter = gap, n_iter
            if gap <= allowed or n_iter >= min(max_iter, best_iter + PATIENCE):
                break
            if cutoff > -INFINITY:
                objective = criterion.objective(cone.spline)
                if objective + gap < cutoff or (n_iter and objective > ceiling):
                    break
            if criterion.coupling is None and ratio > 1.1:
                rescale_weights(cone)
            cone.insert_proposals()
            take_newton_step(cone, criterion, ENOUGH if is_inexact(cone, criterion, n_iter) else 0)
            cone.simplify(criterion)
            # Settling is not sure to gain, so it must not be able to undo every step.
            if criterion.coupling is None and is_gaining:
                cone.settle(criterion, allowed / 10)
            n_iter += 1
        objective = criterion.objective(cone.spline)
        if gap <= allowed and criterion.coupling is None:
            gained = scale_exactly(cone)
            objective, gap = objective + gained, max(gap - gained, 0)
        cone.n_proposals = 0
        cone.prune()
    return objective, gap, allowed, n_iter


cdef Py_ssize_t affordable_nodes(Criterion criterion) noexcept nogil:
    """Return for how many coupled nodes the model costs little beside a pass over the rows."""
    return <Py_ssize_t>(sqrt(criterion.n_cells) / 5)


cdef bint is_inexact(Cone cone, Criterion criterion, Py_ssize_t n_iter) noexcept nogil:
    if criterion.coupling is None:
        return n_iter < INEXACT_ITERATIONS
    cdef bint is_costly = cone.spline.size > 20 + 2 * affordable_nodes(criterion)
    return is_costly and n_iter < 3 * INEXACT_ITERATIONS


cdef int start_from_pilot(Cone cone, Criterion criterion) except -1 nogil:
    """Project a rough estimate, made of local rates, onto the cone."""
    cdef Py_ssize_t p, i
    cdef double level = criterion.best_constant()
    cdef Piece* piece
    cone.nodes[0].weight[FALLING] = level
    if level == 0:
        return 0
    propose_graded_nodes(cone, criterion)
    cone.insert_proposals()
    cone.advance(0)
    cone.refresh()
    criterion.expand(cone.spline)
    if criterion.coupling is not None:
        return 0
    for p in range(cone.spline.size):
        piece = &cone.spline.pieces[p]
        if piece.gain[0] + piece.gain[1] > 0 and piece.cost[0] + piece.cost[1] > 0:
            piece.value[0] = piece.value[1] = (
                level * (piece.gain[0] + piece.gain[1]) / (piece.cost[0] + piece.cost[1])
            )
    criterion.expand(cone.spline)
    for p in range(cone.spline.size):  # centre the model on the constant again
        piece = &cone.spline.pieces[p]
        for i in range(2):
            piece.gain[i] += (
                (piece.curvature[i] + piece.curvature[i + 1]) * (piece.value[0] - level)
            )
    cone.refresh()
    maximise_model(cone, ENOUGH)
    cone.advance(0.9)  # what is left of the constant keeps every failure possible
    cone.simplify(criterion)
    return cone.settle(criterion, INFINITY)


cdef void propose_graded_nodes(Cone cone, Criterion criterion) noexcept nogil:
    """Propose nodes that crowd towards both ends, where the fit is steepest."""
    cdef Py_ssize_t cells = 1, size = criterion.n_cells
    while 2 * cells <= size:
        cone.propose(criterion.edges[cells])
        cone.propose(criterion.edges[size - cells])
        cells += min(cells + 1, size // 8 + 1)


cdef int expand_where_finite(Cone cone, Criterion criterion) except -1 nogil:
    """Expand the criterion, first lifting a hazard that leaves some failure impossible."""
    cone.refresh()
    criterion.expand(cone.spline)
    if has_infinite_gain(cone):
        cone.nodes[0].weight[FALLING] += 1e-3 * criterion.best_constant()
        cone.refresh()
        criterion.expand(cone.spline)
    return 0


cdef bint has_infinite_gain(Cone cone) noexcept nogil:
    cdef Py_ssize_t p
    for p in range(cone.spline.size):
        if not cone.spline.pieces[p].gain[0] + cone.spline.pieces[p].gain[1] < 1e200:
            return True
    return False


cdef double scale_exactly(Cone cone) noexcept nogil:
    """Give a converged hazard its best multiple, to which the gap is all but blind.

    Returns the gain, whose error is the cube of the correction: less than rounding.
    """
    cdef double gain = total_gain(cone.spline), cost = total_cost(cone.spline)
    cdef Py_ssize_t j
    if not fabs(gain - cost) < 1e-4 * cost:
        return 0
    for j in range(cone.spline.size + 1):
        cone.nodes[j].weight[FALLING] *= gain / cost
        cone.nodes[j].weight[RISING] *= gain / cost
    return (gain - cost) * (gain / cost - 1) / 2


cdef void rescale_weights(Cone cone) noexcept nogil:
    """Take an EM step. It raises a spike to its height at once; Newton steps only double it."""
    cdef Py_ssize_t j
    cdef int side
    cdef Node* node
    cone.update_model()
    cone.differentiate_all()
    for j in range(cone.spline.size + 1):
        node = &cone.nodes[j]
        for side in range(2):
            if node.weight[side] > 0 and node.cost[side] > 0:
                node.weight[side] *= max(1 + node.derivative[side] / node.cost[side], 0)


cdef int take_newton_step(Cone cone, Criterion criterion, double enough) except -1 nogil:
    cone.advance(0)
    cone.refresh()
    criterion.refine(cone.spline)
    maximise_model(cone, enough)
    cone.advance(criterion.step_length(cone.spline))
    return 0
