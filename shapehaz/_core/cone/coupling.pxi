"""The curvature that rows in intervals put between different pieces.

A row's integral is head . x[first] + the integral over the pieces between + tail . x[last], and
its curvature a multiple of that squared. The squares of the head and the tail are the pieces' own;
the rest is here. No sum subtracts, so short intervals keep their digits beside long ones.
"""

cdef struct Bundle:
    # Sums over the rows that start in one piece and end in a later one, weighted by their
    # curvature. A row's head and tail are its integrals of those two pieces' functions.
    int first
    int last
    double total
    double head[2]
    double tail[2]
    double head_tail[2][2]


cdef enum:
    MOST_DENSE_PIECES = 600  # up to here a dense factor is cheap, whatever the rows
    LONGEST_IN_BAND = 48  # pieces


@cython.final
@cython.internal
cdef class Coupling(Workspace):
    cdef Bundle* bundles  # in the order of their first pieces, and then of their last
    cdef Py_ssize_t n_bundles
    cdef Py_ssize_t longest  # that the matrix holds in full, in pieces
    cdef bint is_complete  # whether that is all of them
    cdef Skyline matrix
    # Scratch, with room for `capacity` pieces.
    cdef Py_ssize_t capacity
    cdef double* ending  # by a bundle's last piece; zero between uses
    cdef double* passing
    cdef double* reaching
    cdef double* by_unknown

    def __init__(self, Py_ssize_t n_rows):
        self.bundles = <Bundle*>self.take(n_rows, sizeof(Bundle))
        self.matrix = Skyline()

    cdef int reserve(self, Py_ssize_t n_pieces) except -1 nogil:
        self.capacity = n_pieces
        self.ending = <double*>self.zeroed(n_pieces, sizeof(double))
        self.passing = self.doubles(n_pieces)
        self.reaching = self.doubles(2 * n_pieces)
        self.by_unknown = self.doubles(2 * n_pieces + 4)
        return self.matrix.reserve(n_pieces + 2)

    cdef void multiply(self, Spline spline, const double* x, double* y) noexcept nogil:
        """Add this curvature times `x` to `y`. Both have a pair for each piece."""
        cdef Py_ssize_t i, k, p = 0
        cdef double between = 0
        cdef const Bundle* bundle
        cdef const double* head
        cdef const double* tail
        memset(self.passing, 0, spline.size * sizeof(double))
        for i in range(self.n_bundles):
            bundle = &self.bundles[i]
            if i == 0 or bundle.first != self.bundles[i - 1].first:
                between, p = 0, bundle.first + 1
            while p < bundle.last:
                between += half_width(&spline.pieces[p]) * (x[2 * p] + x[2 * p + 1])
                p += 1
            head, tail = x + 2 * bundle.first, x + 2 * bundle.last
            for k in range(2):
                y[2 * bundle.first + k] += (
                    bundle.head[k] * between + dot(bundle.head_tail[k], tail)
                )
                y[2 * bundle.last + k] += (
                    bundle.tail[k] * between
                    + bundle.head_tail[0][k] * head[0]
                    + bundle.head_tail[1][k] * head[1]
                )
            self.ending[bundle.last] = (
                bundle.total * between + dot(bundle.head, head) + dot(bundle.tail, tail)
            )
            self.pass_inwards(i)
        for p in range(spline.size):
            for k in range(2):
                y[2 * p + k] += half_width(&spline.pieces[p]) * self.passing[p]

    cdef inline void pass_inwards(self, Py_ssize_t i) noexcept nogil:
        """After a piece's longest bundle, add each one's `ending` to the pieces that it passes."""
        cdef Py_ssize_t p, first = self.bundles[i].first
        cdef double beyond = 0
        if i + 1 < self.n_bundles and self.bundles[i + 1].first == first:
            return
        for p in range(self.bundles[i].last, first, -1):
            self.passing[p] += beyond
            beyond += self.ending[p]
            self.ending[p] = 0

    cdef int reduce(self, Spline spline, const Link* links, Py_ssize_t size) except -1 nogil:
        """Sum this curvature onto `size` unknowns, in `matrix`.

        A few long bundles would make a large band dense. They then give only their diagonal.
        """
        cdef Py_ssize_t early, i = 0, reach = 0
        cdef bint is_dense = spline.size * spline.size <= max(
            MOST_DENSE_PIECES * MOST_DENSE_PIECES, 40 * self.n_bundles
        )
        self.longest = spline.size if is_dense else LONGEST_IN_BAND
        self.lay_out(spline, links, size)
        self.add_passing(spline, links)
        memset(self.reaching, 0, 2 * spline.size * sizeof(double))
        for early in range(spline.size):
            while i < self.n_bundles and self.bundles[i].first == early:
                if self.bundles[i].last - early <= self.longest:
                    reach = max(reach, self.bundles[i].last)
                i += 1
            if reach > early:
                self.find_row(spline, links, early, i - 1, reach)
                self.add_row(&links[early], min(links[reach].unknown + 2, size))
        return self.allow_interrupt(4 * (self.n_bundles + spline.size))

    cdef int lay_out(self, Spline spline, const Link* links, Py_ssize_t size) except -1 nogil:
        cdef Py_ssize_t p, k, i = 0, reach = 0
        self.is_complete = True
        for p in range(spline.size):
            reach = max(reach, p)
            while i < self.n_bundles and self.bundles[i].first == p:
                if self.bundles[i].last - p <= self.longest:
                    reach = max(reach, self.bundles[i].last)
                else:
                    self.is_complete = False
                i += 1
            k = links[p].unknown
            self.matrix.ends[k] = self.matrix.ends[k + 1] = min(links[reach].unknown + 2, size)
        return self.matrix.lay_out(size)

    cdef void add_passing(self, Spline spline, const Link* links) noexcept nogil:
        """Add each piece's curvature from the rows that cover the whole of it."""
        cdef Py_ssize_t i, p, k
        cdef double[2] area
        cdef const double* share
        cdef double** rows = self.matrix.rows
        memset(self.passing, 0, spline.size * sizeof(double))
        for i in range(self.n_bundles):
            self.ending[self.bundles[i].last] = self.bundles[i].total
            self.pass_inwards(i)
        for p in range(spline.size):
            k = links[p].unknown
            for i in range(2):
                share = links[p].share[i]
                area[i] = half_width(&spline.pieces[p]) * (share[0] + share[1])
            rows[k][k] += self.passing[p] * area[0] * area[0]
            if k + 1 < self.matrix.size:
                rows[k][k + 1] += self.passing[p] * area[0] * area[1]
                rows[k + 1][k + 1] += self.passing[p] * area[1] * area[1]

    cdef void find_row(
        self, Spline spline, const Link* links, Py_ssize_t early, Py_ssize_t i, Py_ssize_t reach
    ) noexcept nogil:
        """Put a piece's curvature with the later ones in `by_unknown`, a pair for each unknown.

        Bundle i is the last that starts by then. `reaching` holds the integrals, over each later
        piece, of the rows that started before; this adds those that start here.
        """
        cdef Py_ssize_t late, j, end, k = links[early].unknown, limit = early + self.longest
        cdef double early_width = half_width(&spline.pieces[early]), late_width
        cdef double[2] entry
        cdef double* reaching
        cdef Bundle beyond, nothing  # `beyond` sums the bundles that end after `late`
        cdef const Bundle* here
        memset(&nothing, 0, sizeof(Bundle))
        beyond = nothing
        memset(self.by_unknown + 2 * k, 0, 2 * (links[reach].unknown + 2 - k) * sizeof(double))
        while i >= 0 and self.bundles[i].first == early and self.bundles[i].last > limit:
            i -= 1
        for late in range(reach, early, -1):
            here = &nothing
            if i >= 0 and self.bundles[i].first == early and self.bundles[i].last == late:
                here = &self.bundles[i]
                i -= 1
            late_width, reaching = half_width(&spline.pieces[late]), self.reaching + 2 * late
            k = links[late].unknown
            for end in range(2):
                for j in range(2):
                    entry[j] = (
                        early_width * reaching[j]
                        + here.head_tail[end][j]
                        + beyond.head[end] * late_width
                    )
                self.by_unknown[2 * k + end] += dot(entry, links[late].share[0])
                self.by_unknown[2 * k + 2 + end] += dot(entry, links[late].share[1])
            for j in range(2):
                reaching[j] += here.tail[j] + beyond.total * late_width
                beyond.head[j] += here.head[j]
            beyond.total += here.total

    cdef void add_row(self, const Link* link, Py_ssize_t end) noexcept nogil:
        """Add `by_unknown` and its mirror image to the rows of a piece's two unknowns."""
        cdef Py_ssize_t k, j
        cdef double term
        cdef double** rows = self.matrix.rows
        for k in range(link.unknown, min(link.unknown + 2, self.matrix.size)):
            for j in range(link.unknown, end):
                term = dot(link.share[k - link.unknown], self.by_unknown + 2 * j)
                if j >= k:
                    rows[k][j] += term
                if j <= k:
                    rows[j][k] += term
