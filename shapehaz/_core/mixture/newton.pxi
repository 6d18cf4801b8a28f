"""An active-set Newton method for the NPMLE.

In the cumulative masses, minus the Hessian is a graph Laplacian with an edge for each row. Its
diagonal predicts well which cells carry mass, so a convex minorant picks them, and the Newton
step is taken on the far smaller problem that has only those cells.
"""

cdef enum:
    MANY_ROWS = 20_000
    MOST_BINS = 200
    MOST_POLISHES = 6
    PATIENCE = 20  # steps, after which they are taken to creep, and every other is a safer one
    QUICK_STEPS = 6  # within which most samples converge
    START_STEPS = 2  # of EM, which mends the worst of a crude start cheaply


@cython.final
@cython.internal
cdef class Newton(Workspace):
    cdef Mixture whole
    cdef Mixture part  # the same problem on the cells that are in use
    cdef Outline outline  # None if the rows are few
    cdef Laplacian graph
    cdef Newton binned  # solves a binned problem for a start; None if the cells are few
    cdef char* state
    cdef char* part_state
    cdef char* restricted_state  # for which `part` has the rows
    cdef double* step
    cdef Py_ssize_t n_steps

    def __init__(self, Mixture whole, Py_ssize_t n_rows, bint is_warm):
        """`n_rows` bounds the rows of `whole`, which may be filled later."""
        cdef Mixture bins
        self.whole, self.part = whole, type(whole)()
        self.part.allocate(whole.n_cells, n_rows)
        if whole.exact_weight:
            self.part.exact_weight = self.part.doubles(whole.n_cells)
        self.graph = Laplacian(whole.n_cells + 1, n_rows)
        self.state = <char*>self.zeroed(whole.n_cells, 1)
        self.part_state = <char*>self.zeroed(whole.n_cells + 1, 1)
        self.restricted_state = <char*>self.zeroed(whole.n_cells, 1)
        self.step = self.doubles(whole.n_cells)
        if whole.has_unit_costs and n_rows >= MANY_ROWS:
            self.outline = Outline(n_rows)
        if not is_warm and whole.has_unit_costs and whole.n_cells > 2 * MOST_BINS:
            bins = Mixture()
            bins.allocate(MOST_BINS, n_rows)
            self.binned = Newton(bins, n_rows, False)

    cdef int start(self, bint is_warm) except -1 nogil:
        """Put the masses on a few cells that leave no row impossible, or keep warm ones."""
        cdef Py_ssize_t size = self.whole.n_cells, cell, count = 0
        cdef Py_ssize_t stride = <Py_ssize_t>(cbrt(size) ** 2 / 2) + 1
        if is_warm:
            self.n_steps, self.graph.skips_coarse_level = 0, False
            for cell in range(size):
                self.state[cell] = FREE if self.whole.mass[cell] > 0 else UNUSED
            self.cover_rows()
            smooth_by_em(self.whole, self.state, 0)
            return 0
        if self.binned is not None:
            return self.start_from_bins()
        self.whole.set_uniform()
        self.whole.evaluate()
        self.whole.take_em_step()
        for cell in range(size // stride):
            self.set_free((cell + 1) * stride - 1)
        self.cover_rows()
        for cell in range(size):
            count += self.state[cell] != UNUSED
        self.gather_masses()
        return self.smooth_start(count)

    cdef int smooth_start(self, Py_ssize_t n_used) except -1 nogil:
        if self.repays_restriction(n_used):
            self.restrict()
            smooth_by_em(self.part, self.part_state, START_STEPS)
            self.whole.prolong(self.part)
        else:
            smooth_by_em(self.whole, self.state, 1)
        return 0

    cdef bint repays_restriction(self, Py_ssize_t n_kept) noexcept nogil:
        """With many cells kept few rows merge, and the copy pays only by sparing the cache."""
        return (2 if self.whole.n_rows >= MANY_ROWS else 8) * n_kept <= self.whole.n_cells

    cdef int start_from_bins(self) except -1 nogil:
        """Solve the problem with its cells binned, and share each bin's mass among a few cells."""
        cdef Py_ssize_t size = self.whole.n_cells, group, cell, count, n_used = 0
        cdef int[MOST_BINS + 1] edges
        cdef Py_ssize_t n_bins = graded_bins(size, edges)
        cdef double ratio
        cdef int _
        self.binned.whole.bin(self.whole, edges, n_bins)
        self.binned.start(False)
        for _ in range(30):
            ratio = self.binned.whole.evaluate()
            if ratio < 1.003:
                break
            self.binned.take_step(ratio, 0)

        self.cover_rows()
        for group in range(n_bins):
            count = 0
            for cell in range(edges[group], edges[group + 1]):
                count += self.state[cell] != UNUSED
            if count == 0 and self.binned.whole.mass[group] > 0:
                self.state[(edges[group] + edges[group + 1]) // 2], count = FREE, 1
            for cell in range(edges[group], edges[group + 1]):
                if self.state[cell] == UNUSED:
                    self.whole.mass[cell] = 0
                else:
                    self.whole.mass[cell] = self.binned.whole.mass[group] / count
            n_used += count
        return self.smooth_start(n_used)

    cdef void set_free(self, Py_ssize_t cell) noexcept nogil:
        if self.state[cell] != ESSENTIAL:
            self.state[cell] = FREE

    cdef void gather_masses(self) noexcept nogil:
        cdef Py_ssize_t cell
        memset(self.step, 0, self.whole.n_cells * sizeof(double))
        self.empty_dropped_cells(self.whole, self.state)
        for cell in range(self.whole.n_cells):
            self.whole.mass[cell] = self.whole.mass[cell] + self.step[cell]

    cdef void cover_rows(self) noexcept nogil:
        """Mark the essential cells, and free as few more as gives every row one."""
        cdef Py_ssize_t i, latest = -1
        cdef int* last_start = self.whole.node_map  # among the rows that end at each node
        cdef int needed
        cdef Row row
        memset(last_start, -1, (self.whole.n_cells + 1) * sizeof(int))
        for i in range(self.whole.n_rows):
            row = self.whole.rows[i]
            last_start[row.upper] = max(last_start[row.upper], row.lower)
        for i in range(self.whole.n_cells):
            needed = ESSENTIAL * (last_start[i + 1] == i)
            needed = max(needed, FREE * (last_start[i + 1] > latest))
            self.state[i] = max(self.state[i], needed)
            latest = i if self.state[i] != UNUSED else latest

    cdef int take_step(self, double ratio, double tol) except -1 nogil:
        """Improve the masses, which have just been evaluated with this largest ratio."""
        cdef double accuracy = accuracy_for(ratio, tol)
        cdef Py_ssize_t n_kept, steepest
        cdef int is_cautious
        self.n_steps += 1
        # The coarse level ends solves early, and very unequal weights may need them done in full.
        self.graph.skips_coarse_level |= self.n_steps > QUICK_STEPS
        if self.is_stalled() and self.n_steps % 2:
            if self.step_to_boundary(accuracy):
                self.whole.evaluate()
            take_hybrid_step(self.whole)
            return 0
        steepest = self.steepest_empty_cell()
        for is_cautious in range(steepest < 0, 2):
            n_kept = self.choose_cells(is_cautious)
            if steepest >= 0:  # rounding can hide a small gradient from the minorant
                self.set_free(steepest)
            if not self.repays_restriction(n_kept):
                if self.improve(self.whole, self.state, accuracy):
                    return 0
                continue
            self.restrict()
            self.part.evaluate()
            if self.improve(self.part, self.part_state, accuracy):
                if steepest < 0 and self.whole.n_rows >= MANY_ROWS and tol > 0:
                    self.polish(tol, MOST_POLISHES, 0.1)
                elif ratio < 1.002:
                    self.polish(tol, 1 + (8 * self.part.n_rows < self.whole.n_rows), 1e-3)
                self.whole.prolong(self.part)
                return 0
        take_hybrid_step(self.whole)
        return 0

    cdef int polish(self, double tol, int most_steps, double accuracy) except -1 nogil:
        """Once the cells have all but settled, more steps on them save some on the whole."""
        cdef int _
        cdef double ratio
        for _ in range(most_steps):
            ratio = self.part.evaluate()
            if not (ratio > 1 and gap_of(self.part, ratio) > tol / 4 * self.part.total_weight):
                break
            accuracy = min(accuracy, accuracy_for(ratio, tol / 4))
            if not self.improve(self.part, self.part_state, accuracy):
                break
        return 0

    cdef bint is_stalled(self) noexcept nogil:
        return self.n_steps > PATIENCE * (1 + self.whole.has_unit_costs)

    cdef Py_ssize_t steepest_empty_cell(self) noexcept nogil:
        """Return -1 if none would gain by mass."""
        cdef Py_ssize_t cell, steepest = -1
        cdef double gradient, most = self.whole.total_weight
        for cell in range(self.whole.n_cells):
            gradient = per_cost(self.whole, cell, self.whole.gradient[cell])
            if (gradient > most) & (self.whole.mass[cell] <= 0):
                steepest, most = cell, gradient
        return steepest

    cdef Py_ssize_t choose_cells(self, bint is_cautious) noexcept nogil:
        """Free the cells to which the convex minorant gives mass, or else those that have it.

        Returns how many are in play.
        """
        cdef Choice job = Choice(self.whole.mass, NULL, self.state)
        if not is_cautious:
            find_icm_change(self.whole)
            job.change = self.whole.change
        return <Py_ssize_t>self.whole.parallel_sum(choose_states, &job, self.whole.n_cells)

    cdef void restrict(self) noexcept nogil:
        """While the cells in use stay the same, so do the rows, but for the last one's weight."""
        cdef Py_ssize_t cell, count = 0
        for cell in range(self.whole.n_cells):
            self.part_state[count] = self.state[cell]
            count += self.state[cell] != UNUSED
        if memcmp(self.state, self.restricted_state, self.whole.n_cells) == 0:
            self.part.keep_cells(self.whole, self.state)
            self.part.rows[self.part.n_rows - 1].weight = (
                self.whole.rows[self.whole.n_rows - 1].weight
            )
            return
        memcpy(self.restricted_state, self.state, self.whole.n_cells)
        self.part.restrict(self.whole, self.state)
        if self.outline is not None:
            self.outline.subject = NULL

    cdef bint may_outline(self) noexcept nogil:
        """If a few steps do not suffice, the outline may be to blame."""
        return self.outline is not None and self.n_steps <= QUICK_STEPS

    cdef bint is_outlined(self, Mixture mixture) noexcept nogil:
        return (
            self.may_outline()
            and self.outline.subject == <void*>mixture
            and self.outline.rows.size > 0
        )

    cdef bint improve(self, Mixture mixture, char* state, double accuracy) except -1 nogil:
        """Take a Newton step on the free cells, if one raises the likelihood."""
        memset(self.step, 0, mixture.n_cells * sizeof(double))
        if self.may_outline() and self.outline.subject != <void*>mixture:
            self.outline.draw(mixture, state)
        if self.is_outlined(mixture):
            self.outline.follow_masses(mixture)
        while self.solve_face(mixture, state, accuracy):
            pass
        return self.line_search(mixture, state)

    cdef bint step_to_boundary(self, double accuracy) except -1 nogil:
        """Follow the Newton step on the cells with mass, but stop where one of them is empty.

        Where rows do not tell those cells apart, the step is vast, and to drop all that it makes
        negative is to drop too many.
        """
        cdef Py_ssize_t cell, first = -1
        cdef double reach = 1
        cdef const double* mass = self.whole.mass
        for cell in range(self.whole.n_cells):
            if self.state[cell] != ESSENTIAL:
                self.state[cell] = FREE if mass[cell] > 0 else UNUSED
            self.step[cell] = 0
        self.solve_face(self.whole, self.state, accuracy)
        for cell in range(self.whole.n_cells):
            if mass[cell] + reach * self.step[cell] < 0:
                first, reach = cell, mass[cell] / -self.step[cell]
        for cell in range(self.whole.n_cells):
            self.step[cell] = max(reach * self.step[cell], -mass[cell])
        if first >= 0:
            self.step[first] = -mass[first]
        return self.line_search(self.whole, self.state)

    cdef bint solve_face(self, Mixture mixture, char* state, double accuracy) except -1 nogil:
        """Maximise the model with mass on the free cells only, and drop those that go negative.

        Returns whether any did. A cell that some row cannot do without is never dropped.
        """
        cdef Py_ssize_t i
        cdef bint is_stalled = self.is_stalled()
        cdef Extension job = Extension(
            mixture.node_map, self.graph.solution, mixture.mass, self.step, state
        )
        self.load_face(mixture, state)
        for i in range(1, self.graph.size + 1):
            if self.graph.diagonal[i] == 0:  # two cells that no row tells apart
                self.graph.diagonal[i], self.graph.residual[i] = 1, 0
            elif is_stalled:  # a ridge, as more than two may be alike
                self.graph.diagonal[i] = (1 + 1e-9) * self.graph.diagonal[i]
        self.graph.solve(accuracy)
        self.allow_interrupt(4 * mixture.n_rows)
        return mixture.parallel_sum(extend_step, &job, mixture.n_cells) > 0

    cdef void load_face(self, Mixture mixture, const char* state) noexcept nogil:
        """Make the graph's nodes the groups between free cells, and its system Newton's."""
        cdef Py_ssize_t cell, i, n_free = 0
        cdef int* group = mixture.node_map
        cdef double* residual = self.graph.residual
        cdef double* moved = NULL  # the step so far, summed, unless it is zero
        cdef double running = 0, total = mixture.total_weight
        cdef Rows rows = Rows(mixture.rows, mixture.n_rows)
        cdef const double* per_probability = mixture.per_probability
        if memchr(state, EMPTIED, mixture.n_cells):
            self.empty_dropped_cells(mixture, state)
            moved = mixture.summed_change
            for cell in range(mixture.n_cells):
                running += self.step[cell]
                moved[cell + 1] = running
        for cell in range(mixture.n_cells):
            group[cell] = n_free
            residual[n_free + 1] = mixture.gradient[cell] - total * cost_of(mixture, cell)
            n_free += state[cell] >= FREE
        group[mixture.n_cells] = n_free
        residual[0] = residual[n_free + 1] = 0
        for i in range(n_free):  # a node has the gradient of the cell before, less the next's
            residual[i] -= residual[i + 1]
        self.graph.reset(n_free - mixture.has_unit_costs)
        if self.is_outlined(mixture):
            rows, per_probability = self.outline.rows, self.outline.per_probability
        self.graph.connect(rows.items, per_probability, rows.size, group, moved)

    cdef void empty_dropped_cells(self, Mixture mixture, const char* state) noexcept nogil:
        """Make the step empty each dropped cell into the next free one, or else the last."""
        cdef Py_ssize_t cell, last_free = 0
        cdef double carried = 0
        for cell in range(mixture.n_cells):
            if state[cell] >= FREE:
                self.step[cell] += carried
                carried, last_free = 0, cell
            else:
                carried += mixture.mass[cell] + self.step[cell]
                self.step[cell] = -mixture.mass[cell]
        self.step[last_free] += carried

    cdef bint line_search(self, Mixture mixture, const char* state) noexcept nogil:
        """Take the longest of a few shares of the step that raises the likelihood, if any does."""
        cdef Trial trial = Trial(mixture.mass, self.step, state, 1, mixture.change)
        cdef bint is_slight, is_trusted = (
            mixture.n_rows >= MANY_ROWS and mixture.has_unit_costs and self.n_steps <= QUICK_STEPS
        )
        while trial.share > 1e-3:
            # The model is good for slight changes, and the gap would show any that lost.
            is_slight = not mixture.parallel_sum(find_changes, &trial, mixture.n_cells)
            if (is_slight and is_trusted) or mixture.improvement() > 0:
                mixture.apply_change()
                return True
            trial.share *= 0.8 if trial.share == 1 else 0.5
        return False


cdef inline double accuracy_for(double ratio, double tol) noexcept nogil:
    """A linear solve need be no better than the model, nor than what is left to gain."""
    return min(0.1, max(sqrt(ratio - 1), 0.05 * tol / (ratio - 1)))


cdef void take_hybrid_step(Mixture mixture) noexcept nogil:
    take_icm_step(mixture)
    mixture.evaluate()
    mixture.take_em_step()


cdef void smooth_by_em(Mixture mixture, const char* state, int n_steps) noexcept nogil:
    """Give every cell in use some mass, and take EM steps."""
    cdef Py_ssize_t cell, _
    for cell in range(mixture.n_cells):
        if state[cell] != UNUSED and mixture.mass[cell] == 0:
            mixture.mass[cell] = 0.1 / (mixture.n_cells * cost_of(mixture, cell))
    for _ in range(n_steps):
        mixture.evaluate()
        mixture.take_em_step()


cdef Py_ssize_t graded_bins(Py_ssize_t size, int* edges) noexcept nogil:
    """Cut the cells into bins that narrow towards both ends, where single cells can be heavy."""
    cdef Py_ssize_t count = 0, widest = max(size // 80, 4), cell = 0
    while cell < size and count < MOST_BINS:
        edges[count] = cell
        count += 1
        cell += min(widest, min(cell, size - cell) // 3 + 1)
    edges[count] = size
    return count
