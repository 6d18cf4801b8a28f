"""Jankowski and Wellner's support reduction for a fixed antimode, with knots on a grid.

See their Computation of nonparametric convex hazard estimators via profile methods (2009).
"""


cdef struct Generator:
    Py_ssize_t node
    int side
    double derivative  # with the window as the unit of time, and the criterion's scale as 1


def reduce_on_grid(
    ConvexCone cone not None,
    Criterion criterion not None,
    const double[::1] grid,
    bint refine,
    double tol,
    Py_ssize_t max_iter,
):
    """Iterate until no derivative on the grid exceeds `tol`.

    With `refine` the grid gains the two midpoints beside every proposed knot.
    Returns the criterion, whether that rule was met, and the number of outer iterations.
    """
    cdef Py_ssize_t j, n_iter = 0
    cdef double level, unit, step, objective
    cdef bint is_done
    cone.check_fits(criterion)
    check(criterion.coupling is None, "A grid does not serve for intervals.")
    cone.model.coupling = None
    with nogil:
        cone.reserve(grid.shape[0] + 2)
        for j in range(grid.shape[0]):
            cone.insert(grid[j])
            cone.allow_interrupt(20)
        level = cone.nodes[0].weight[FALLING] = criterion.best_constant()
        while True:
            expand(cone, criterion)
            unit = criterion.scale(cone.spline) / level if level > 0 else 1
            cone.differentiate_all()
            is_done = steepest(cone, unit).derivative <= tol and (
                fabs(total_gain(cone.spline) - total_cost(cone.spline)) <= tol * unit * level
            )
            if is_done or n_iter >= max_iter:
                break
            maximise_on_grid(cone, criterion, refine, tol, unit)
            step = search_grid(cone, criterion) if n_iter == 0 else backtrack(cone, criterion)
            if step == 0:
                break
            cone.advance(step)
            n_iter += 1
        objective = criterion.objective(cone.spline)
        cone.prune()
    return objective, is_done, n_iter


cdef int expand(Cone cone, Criterion criterion) except -1 nogil:
    cone.refresh()
    criterion.expand(cone.spline)
    cone.update_model()
    return 0


cdef Generator steepest(Cone cone, double unit) noexcept nogil:
    cdef Py_ssize_t j, first, last
    cdef int side
    cdef double span = cone.nodes[cone.spline.size].time - cone.nodes[0].time
    cdef Generator best = Generator(0, FALLING, cone.nodes[0].derivative[FALLING] * span)
    for side in range(2):
        cone.open_range(side, &first, &last)
        for j in range(first, last + 1):
            if not cone.nodes[j].active[side] and cone.nodes[j].derivative[side] > best.derivative:
                best = Generator(j, side, cone.nodes[j].derivative[side])
    best.derivative /= unit * span
    return best


cdef int maximise_on_grid(
    Cone cone, Criterion criterion, bint refine, double tol, double unit
) except -1 nogil:
    """Run the inner loop: support reduction on the quadratic model, one new knot at a time."""
    cdef Generator best
    cdef Node* node
    cdef int _
    cone.advance(0)
    optimise_active(cone)
    for _ in range(10_000):
        cone.differentiate()
        best = steepest(cone, unit)
        node = &cone.nodes[best.node]
        if best.derivative <= tol / 2 or node.active[best.side]:
            break
        node.active[best.side] = True
        if refine and (best.node > 0 or best.side != FALLING):
            if best.node > 0:
                cone.propose((cone.nodes[best.node - 1].time + node.time) / 2)
            if best.node < cone.spline.size:
                cone.propose((node.time + cone.nodes[best.node + 1].time) / 2)
            cone.insert_proposals()
            expand(cone, criterion)
        if not optimise_active(cone):
            break
    return 0


cdef double search_grid(Cone cone, Criterion criterion) except -1 nogil:
    """Return the best of a hundred step lengths, which the first step needs."""
    cdef int hundredths
    cdef double best = 0, best_step = 0, improvement
    for hundredths in range(100, 0, -1):
        improvement = criterion.improvement(cone.spline, hundredths / 100.0)
        criterion.allow_interrupt(4 * criterion.n_cells)
        if improvement > best:
            best, best_step = improvement, hundredths / 100.0
        elif best > 0:
            break  # concave, so the peak is behind
    return best_step if best > 0 else backtrack(cone, criterion)


cdef double backtrack(Cone cone, Criterion criterion) except -1 nogil:
    cdef double step = 1
    while not criterion.improvement(cone.spline, step) > 0:
        criterion.allow_interrupt(4 * criterion.n_cells)
        step *= 0.9
        if step < 1e-6:
            return 0
    return step
