"""An active-set Newton method for the NPMLE.

In the cumulative masses, minus the Hessian is a graph Laplacian with an edge for each row. Its
diagonal predicts well which cells carry mass, so a convex minorant picks them, and the Newton
step is taken on the far smaller problem that has only those cells.
"""

from libc.math cimport cbrt, sqrt
from libc.string cimport memset

from shapehaz._core.icm cimport find_icm_change, take_icm_step
from shapehaz._core.laplacian cimport connect
from shapehaz._core.mixture cimport Row


cdef class Newton(Workspace):

    def __init__(self, Mixture whole):
        cdef Py_ssize_t size = whole.n_cells, i
        self.whole, self.part, self.graph = whole, Mixture(), Laplacian()
        with nogil:
            self.part.allocate(size, whole.n_rows)
            self.graph.allocate(size + 1, whole.n_rows)
            self.is_kept = <char*>self.take(size, 1)
            self.is_free = <char*>self.take(size, 1)
            self.is_alone = <char*>self.take(size, 1)  # the only cell of some row
            self.is_part_alone = <char*>self.take(size, 1)
            self.step = self.doubles(size)
            for i in range(whole.n_rows):
                self.is_alone[whole.rows[i].lower] |= whole.rows[i].upper == whole.rows[i].lower + 1

    cdef void start(self, bint is_warm) noexcept nogil:
        """Move the masses onto a few cells that leave no row impossible."""
        cdef Py_ssize_t cell, stride = <Py_ssize_t>(cbrt(self.whole.n_cells) ** 2 / 2) + 1
        if is_warm:
            self.keep_innermost()
        else:
            for cell in range(self.whole.n_cells):
                self.whole.mass[cell] = 1 / self.whole.cost[cell]
            for cell in range(2):
                self.whole.evaluate()
                self.whole.take_em_step()
            for cell in range(self.whole.n_cells):
                self.is_kept[cell] = self.is_alone[cell]
            for cell in range(self.whole.n_cells // stride):
                self.is_kept[(cell + 1) * stride - 1] = True
        self.pierce(self.is_kept)
        self.part.restrict(self.whole, self.is_kept)
        for cell in range(self.part.n_cells):
            if self.part.mass[cell] == 0:
                self.part.mass[cell] = 0.1 / (self.part.n_cells * self.part.cost[cell])
        for cell in range(2):
            self.part.evaluate()
            self.part.take_em_step()
        self.copy_back()

    cdef void pierce(self, char* is_kept) noexcept nogil:
        """Keep as few more cells as gives every row one."""
        cdef Py_ssize_t i, latest = -1
        cdef int* last_start = self.whole.node_map  # among the rows that end at each node
        cdef Row row
        memset(last_start, -1, (self.whole.n_cells + 1) * sizeof(int))
        for i in range(self.whole.n_rows):
            row = self.whole.rows[i]
            last_start[row.upper] = max(last_start[row.upper], row.lower)
        for i in range(self.whole.n_cells):
            if is_kept[i] or last_start[i + 1] > latest:
                is_kept[i], latest = True, i

    cdef void keep_innermost(self) noexcept nogil:
        """Keep, for each run of cells with mass, the innermost interval that it leads to."""
        cdef Py_ssize_t i
        cdef bint has_started = False, has_mass = False
        cdef char* is_start = self.is_free
        cdef char* is_end = self.is_part_alone
        for i in range(self.whole.n_rows):
            is_start[self.whole.rows[i].lower] = is_end[self.whole.rows[i].upper - 1] = True
        for i in range(self.whole.n_cells):
            has_started |= is_start[i]
            has_mass |= self.whole.mass[i] > 0
            self.is_kept[i] = has_started and is_end[i] and has_mass
            if has_started and is_end[i]:
                has_started = has_mass = False

    cdef int take_step(self, double ratio) except -1 nogil:
        """Improve the masses, which have just been evaluated with this largest ratio."""
        cdef double accuracy = min(0.03, max(sqrt(ratio - 1), 1e-3))
        cdef int is_cautious
        for is_cautious in range(2):
            self.choose_cells(is_cautious)
            self.part.evaluate()
            memset(self.step, 0, self.part.n_cells * sizeof(double))
            while not self.solve_face(accuracy):
                pass
            if self.search_line():
                if ratio > 1.05:
                    self.part.evaluate()
                    self.part.take_em_step()
                self.copy_back()
                return 0
        take_icm_step(self.whole)
        self.whole.evaluate()
        self.whole.take_em_step()
        return 0

    cdef void choose_cells(self, bint is_cautious) noexcept nogil:
        """Restrict the problem to the cells that have mass or should, and free the latter.

        The cautious choice frees all the cells with mass, and only the steepest other one.
        """
        cdef Py_ssize_t cell, count = 0, steepest = -1
        cdef double best = self.whole.total_weight * (1 + 1e-12)
        cdef double threshold = best
        cdef bint has_new = False
        if not is_cautious:
            find_icm_change(self.whole)
        for cell in range(self.whole.n_cells):
            if self.whole.mass[cell] > 0:
                self.is_kept[cell] = True
                if not is_cautious:  # rounding can hide a small gradient from the minorant
                    if steepest >= 0 and not has_new:
                        self.is_kept[steepest] = True
                    steepest, best, has_new = -1, threshold, False
                continue
            self.is_kept[cell] = not is_cautious and self.whole.change[cell] > 0
            has_new |= self.is_kept[cell]
            if self.whole.gradient[cell] > best * self.whole.cost[cell]:
                steepest, best = cell, self.whole.gradient[cell] / self.whole.cost[cell]
        if steepest >= 0:
            self.is_kept[steepest] = True

        for cell in range(self.whole.n_cells):
            self.is_part_alone[count] = self.is_alone[cell]
            self.is_free[count] = (
                is_cautious
                | self.is_alone[cell]
                | (self.whole.mass[cell] == 0)
                | (self.whole.mass[cell] + self.whole.change[cell] > 0)
            )
            count += self.is_kept[cell]
            if count == self.whole.n_cells:
                break
        self.part.restrict(self.whole, self.is_kept)

    cdef void copy_back(self) noexcept nogil:
        cdef Py_ssize_t cell
        cdef int* position = self.whole.node_map
        cdef Py_ssize_t last = self.part.n_cells - 1
        for cell in range(self.whole.n_cells):
            self.whole.mass[cell] = self.is_kept[cell] * self.part.mass[min(position[cell], last)]

    cdef bint solve_face(self, double accuracy) except -1 nogil:
        """Maximise the model with mass on the free cells only, and drop those that go negative.

        Returns whether none did. A cell that some row cannot do without is never dropped.
        """
        cdef Py_ssize_t cell, i, n_free = 0
        cdef int* group = self.part.node_map
        cdef double* summed = self.part.summed_change
        cdef double* residual = self.graph.residual
        cdef double conductance, flow
        cdef bint is_feasible = True
        cdef Row row
        self.empty_dropped_cells()
        for cell in range(self.part.n_cells):
            group[cell] = n_free
            n_free += self.is_free[cell]
            summed[cell + 1] = summed[cell] + self.step[cell]
        group[self.part.n_cells] = n_free

        self.graph.reset(n_free - self.part.has_unit_costs)
        for cell in range(self.part.n_cells):
            if self.is_free[cell]:
                flow = self.part.gradient[cell] - self.part.total_weight * self.part.cost[cell]
                residual[group[cell] + 1] += flow
                residual[group[cell]] -= flow
        for i in range(self.part.n_rows):
            row = self.part.rows[i]
            if group[row.lower] < group[row.upper]:
                conductance = row.weight * self.part.per_probability[i] * self.part.per_probability[i]
                flow = conductance * (summed[row.upper] - summed[row.lower])
                residual[group[row.upper]] -= flow
                residual[group[row.lower]] += flow
                connect(self.graph, group[row.lower], group[row.upper], conductance)
        for i in range(1, self.graph.size + 1):
            if self.graph.diagonal[i] == 0:  # two cells that no row tells apart
                self.graph.diagonal[i], residual[i] = 1, 0
        self.graph.solve(accuracy)

        for cell in range(self.part.n_cells):
            if self.is_free[cell]:
                i = group[cell]
                self.step[cell] += self.graph.solution[i + 1] - self.graph.solution[i]
                if self.part.mass[cell] + self.step[cell] < 0 and not self.is_part_alone[cell]:
                    self.is_free[cell] = is_feasible = False
        self.breathe(4 * self.part.n_rows)
        return is_feasible

    cdef void empty_dropped_cells(self) noexcept nogil:
        """Make the step empty each dropped cell into the next free one, or else the last."""
        cdef Py_ssize_t cell, last_free = 0
        cdef double carried = 0
        for cell in range(self.part.n_cells):
            if self.is_free[cell]:
                self.step[cell] += carried
                carried, last_free = 0, cell
            else:
                carried += self.part.mass[cell] + self.step[cell]
                self.step[cell] = -self.part.mass[cell]
        self.step[last_free] += carried

    cdef bint search_line(self) noexcept nogil:
        """Take the longest of a few shares of the step that raises the likelihood, if any does."""
        cdef Py_ssize_t cell
        cdef double share = 1, change, mass
        while share > 1e-3:
            for cell in range(self.part.n_cells):
                change, mass = share * self.step[cell], self.part.mass[cell]
                # Bend smoothly away from zero, lest one such cell shorten the step for all.
                if change < -mass / 2 and self.is_part_alone[cell]:
                    change = mass * max(mass / (-4 * change), 0.01) - mass
                self.part.change[cell] = change
            if self.part.improvement() > 0:
                self.part.apply_change()
                return True
            share *= 0.8 if share == 1 else 0.5
        return False
