"""A hazard that is linear between its nodes, as a sum of one basis function for each unknown."""


cdef struct Cover:
    # A stretch's first and last pieces, and its integrals of their falling and rising functions.
    Py_ssize_t first
    Py_ssize_t last
    double head[2]
    double tail[2]  # zero if the two pieces are one


cdef class Pieces(Workspace):
    """At its two ends, piece p has the `values` of the unknowns `ends[p]`.

    The methods take a stretch for each row, from `start` to `stop`, within the nodes.
    """

    cdef const double[::1] nodes
    cdef const Py_ssize_t[:, ::1] ends
    cdef const double[::1] values
    cdef Py_ssize_t size

    def __cinit__(
        self, const double[::1] nodes, const Py_ssize_t[:, ::1] ends, const double[::1] values
    ):
        check(ends.shape[0] > 0 and ends.shape[1] == 2, "ends must be one or more pairs.")
        check_length("nodes", nodes.shape[0], ends.shape[0] + 1)
        check_indices[Py_ssize_t]("ends", np.ravel(ends), values.shape[0])
        self.nodes, self.ends, self.values, self.size = nodes, ends, values, ends.shape[0]

    def integrals(self, const double[:] start, const double[::1] stop):
        """Return the hazard's integral over each stretch."""
        cdef Py_ssize_t i, p
        cdef double[::1] running = np.empty(self.size + 1)
        cdef Cover cover = Cover(0, 0, [0, 0], [0, 0])
        check_length("start", start.shape[0], stop.shape[0])
        result_array = np.empty(stop.shape[0])
        cdef double[::1] result = result_array
        with nogil:
            running[0] = 0
            for p in range(self.size):
                running[p + 1] = running[p] + self.half_width(p) * (
                    self.values[self.ends[p, 0]] + self.values[self.ends[p, 1]]
                )
            for i in range(stop.shape[0]):
                self.locate(start[i], stop[i], &cover)
                result[i] = (
                    self.weigh(cover.first, cover.head)
                    + (running[max(cover.last, cover.first + 1)] - running[cover.first + 1])
                    + self.weigh(cover.last, cover.tail)
                )
        return result_array

    def design(self, const double[:] start, const double[::1] stop):
        """Return each stretch's integral of each basis function."""
        cdef Py_ssize_t i, p, end
        cdef Cover cover = Cover(0, 0, [0, 0], [0, 0])
        check_length("start", start.shape[0], stop.shape[0])
        result_array = np.zeros((stop.shape[0], self.values.shape[0]))
        cdef double[:, ::1] result = result_array
        with nogil:
            for i in range(stop.shape[0]):
                self.locate(start[i], stop[i], &cover)
                for end in range(2):
                    result[i, self.ends[cover.first, end]] += cover.head[end]
                    result[i, self.ends[cover.last, end]] += cover.tail[end]
                    for p in range(cover.first + 1, cover.last):
                        result[i, self.ends[p, end]] += self.half_width(p)
                self.allow_interrupt(self.size)
        return result_array

    def sums(
        self,
        const double[:, ::1] x,
        const double[::1] weight,
        const double[:] start,
        const double[::1] stop,
    ):
        """Return the transpose of `design` times weight * x, without forming either."""
        cdef Py_ssize_t i, p, end, width = x.shape[1]
        cdef Cover cover = Cover(0, 0, [0, 0], [0, 0])
        cdef double[:, ::1] steps = np.zeros((self.size + 1, width))
        cdef const double* row
        check_length("weight", weight.shape[0], x.shape[0])
        check_length("start", start.shape[0], x.shape[0])
        check_length("stop", stop.shape[0], x.shape[0])
        result_array = np.zeros((self.values.shape[0], width))
        cdef double[:, ::1] result = result_array
        if not width:
            return result_array
        with nogil:
            for i in range(stop.shape[0]):
                self.locate(start[i], stop[i], &cover)
                row = &x[i, 0]
                if cover.first < cover.last:
                    self.scatter(result, cover.last, cover.tail, weight[i], row)
                    add_multiple(&steps[cover.last, 0], weight[i], row, width)
                    if start[i] == self.nodes[0]:  # as most do, who then pass the first piece
                        continue
                    add_multiple(&steps[cover.first + 1, 0], -weight[i], row, width)
                self.scatter(result, cover.first, cover.head, weight[i], row)
            for p in range(self.size - 1, -1, -1):
                for end in range(2):
                    add_multiple(
                        &result[self.ends[p, end], 0], self.half_width(p), &steps[p + 1, 0], width
                    )
                add_multiple(&steps[p, 0], 1, &steps[p + 1, 0], width)
        return result_array

    def curvature(self, const double[::1] times, const double[::1] failures):
        """Return minus the Hessian of the sum of failures * log(hazard), at ascending times."""
        cdef Py_ssize_t i, j, k, p = 0
        cdef double[2] pair
        cdef double curvature
        check_length("failures", failures.shape[0], times.shape[0])
        result_array = np.zeros((self.values.shape[0], self.values.shape[0]))
        cdef double[:, ::1] result = result_array
        with nogil:
            for i in range(times.shape[0]):
                while p + 1 < self.size and self.nodes[p + 1] < times[i]:
                    p += 1
                pair[0], pair[1] = self.nodes[p + 1] - times[i], times[i] - self.nodes[p]
                curvature = failures[i] / (self.weigh(p, pair) ** 2 + 1e-300)
                for j in range(2):
                    for k in range(2):
                        result[self.ends[p, j], self.ends[p, k]] += curvature * pair[j] * pair[k]
        return result_array

    cdef inline double half_width(self, Py_ssize_t p) noexcept nogil:
        return (self.nodes[p + 1] - self.nodes[p]) / 2

    cdef inline double weigh(self, Py_ssize_t p, const double* pair) noexcept nogil:
        return pair[0] * self.values[self.ends[p, 0]] + pair[1] * self.values[self.ends[p, 1]]

    cdef inline void scatter(
        self, double[:, ::1] sums, Py_ssize_t p, const double* pair, double weight, const double* x
    ) noexcept nogil:
        add_multiple(&sums[self.ends[p, 0], 0], weight * pair[0], x, sums.shape[1])
        add_multiple(&sums[self.ends[p, 1], 0], weight * pair[1], x, sums.shape[1])

    cdef inline void locate(self, double start, double stop, Cover* cover) noexcept nogil:
        """`cover` comes holding the previous row's, which mostly has the same pieces."""
        cover.first = self.piece_of(start, cover.first)
        cover.last = self.piece_of(stop, cover.last)
        cdef double middle = min(stop, self.nodes[cover.first + 1])
        self.integrate(cover.first, start, middle, cover.head)
        self.integrate(cover.last, max(middle, self.nodes[cover.last]), stop, cover.tail)

    cdef inline Py_ssize_t piece_of(self, double t, Py_ssize_t guess) noexcept nogil:
        if self.nodes[guess] <= t < self.nodes[guess + 1]:
            return guess
        guess = <Py_ssize_t>(t if 0 < t < self.size else 0)  # the nodes are often 0, 1, 2, ...
        if self.nodes[guess] <= t < self.nodes[guess + 1]:
            return guess
        return max(rank_of(&self.nodes[0], self.size, t, True) - 1, 0)

    cdef inline void integrate(
        self, Py_ssize_t p, double start, double stop, double* pair
    ) noexcept nogil:
        cdef double first = self.nodes[p], last = self.nodes[p + 1]
        cdef double share = (stop - start) / (2 * (last - first))
        pair[0] = share * ((last - start) + (last - stop))
        pair[1] = share * ((start - first) + (stop - first))
