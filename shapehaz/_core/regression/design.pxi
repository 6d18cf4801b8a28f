"""A design matrix whose large factors are held as codes."""


@cython.final
cdef class Covariates:
    """Row i has `x[i]` in the columns `places`, and a 1 in each column of `codes[i]`.

    A code of `width`, one past the last column, is a factor's reference level.
    """

    cdef const double[:, ::1] x
    cdef const Py_ssize_t[::1] places
    cdef const int[:, ::1] codes
    cdef Py_ssize_t size, width
    cdef list parts  # slices of the rows, for threads to share

    def __cinit__(
        self,
        const double[:, ::1] x,
        const Py_ssize_t[::1] places,
        const int[:, ::1] codes,
        Py_ssize_t width,
    ):
        check_count("columns", width, 0)
        check_length("places", places.shape[0], x.shape[1])
        check_indices("places", places, width)
        check_length("codes", codes.shape[0], x.shape[0])
        if codes.shape[1]:
            check_indices[int]("codes", np.ravel(codes), width + 1)
        check(codes.shape[1] > 0 or x.shape[1] == width, "x must have every column.")
        self.x, self.places, self.codes = x, places, codes
        self.size, self.width, self.parts = x.shape[0], width, parts_of(x.shape[0])

    def log_risks(self, const double[::1] coef, double bound, const double[::1] weight):
        """Return x coef, held within the bound either way, and its sum times any `weight`."""
        check_length("coef", coef.shape[0], self.width)
        if weight is not None:
            check_length("weight", weight.shape[0], self.size)
        logs = np.empty(self.size)
        return logs, self.fill_log_risks(logs, coef, bound, weight)

    def moments(self, const double[::1] first, const double[::1] second):
        """Return the sums of first * x, second * x and second * x x', as rows of one array."""
        check_length("first", first.shape[0], self.size)
        check_length("second", second.shape[0], self.size)
        parts = shared_map(lambda at: self.moments_of(at, first, second), self.parts, self.size)
        return sum(parts[1:], parts[0])

    cdef fill_log_risks(
        self, double[::1] logs, const double[::1] coef, double bound, const double[::1] weight
    ):
        def fill(part):
            cdef Py_ssize_t row, start = part.start, stop = part.stop
            cdef const double* factors = &coef[0] if self.width else NULL
            with nogil:
                for row in range(start, stop):
                    logs[row] = min(max(self.times(factors, row), -bound), bound)
            if weight is None or start == stop:
                return 0.0
            return inner_product(&weight[start], &logs[start], stop - start)

        return sum(shared_map(fill, self.parts, self.size))

    cdef moments_of(self, slice part, const double[::1] first, const double[::1] second):
        cdef Py_ssize_t j, k, row, count, start = part.start, stop = part.stop, n = self.x.shape[1]
        cdef Workspace workspace = Workspace.__new__(Workspace)
        cdef Gram gram
        cdef double* own = <double*>workspace.zeroed((2 + n) * n, sizeof(double))  # of `x` alone
        sums_array = np.zeros((2 + self.width, self.width))
        cdef double[:, ::1] sums = sums_array
        open_gram(&gram, workspace, own + 2 * n, n)
        with nogil:
            while start < stop:
                count = min(stop - start, <Py_ssize_t>BLOCK)
                if n:
                    add_block(&gram, &self.x[start, 0], &first[start], &second[start], count, own)
                for row in range(start, start + count * (self.codes.shape[1] > 0)):
                    self.add_levels(sums, first[row], second[row], row)
                start += count
                workspace.allow_interrupt(8 * n * n + BLOCK)
            for j in range(2 + n):
                row = j if j < 2 else 2 + self.places[j - 2]
                for k in range(n):
                    sums[row, self.places[k]] = own[j * n + k]
        return sums_array

    cdef inline void add_levels(
        self, double[:, ::1] sums, double first, double second, Py_ssize_t row
    ) noexcept nogil:
        """Add those of a row's moments that hold a factor's level."""
        cdef Py_ssize_t j, k, level
        for k in range(self.codes.shape[1]):
            level = self.codes[row, k]
            if level < self.width:
                sums[0, level] += first
                sums[1, level] += second
                self.add(&sums[2 + level, 0], second, row)
                for j in range(self.x.shape[1]):
                    sums[2 + self.places[j], level] += second * self.x[row, j]

    cdef inline double times(self, const double* coef, Py_ssize_t row) noexcept nogil:
        cdef Py_ssize_t j
        cdef double total = 0
        if not self.codes.shape[1]:
            return inner_product(&self.x[row, 0], coef, self.width) if self.width else 0
        for j in range(self.x.shape[1]):
            total += coef[self.places[j]] * self.x[row, j]
        for j in range(self.codes.shape[1]):
            if self.codes[row, j] < self.width:
                total += coef[self.codes[row, j]]
        return total

    cdef inline void add(self, double* sums, double factor, Py_ssize_t row) noexcept nogil:
        """Add a multiple of a row."""
        cdef Py_ssize_t j
        if not self.codes.shape[1]:
            add_multiple(sums, factor, &self.x[row, 0], self.width)
            return
        for j in range(self.x.shape[1]):
            sums[self.places[j]] += factor * self.x[row, j]
        for j in range(self.codes.shape[1]):
            if self.codes[row, j] < self.width:
                sums[self.codes[row, j]] += factor

    cdef inline void add_exactly(
        self, Sum* exact, double* sums, double factor, Py_ssize_t row
    ) noexcept nogil:
        """Do the same by compensated sums, from which the row can be taken away again."""
        cdef Py_ssize_t j
        for j in range(self.x.shape[1]):
            add_to(exact, sums, self.places[j], factor * self.x[row, j])
        for j in range(self.codes.shape[1]):
            if self.codes[row, j] < self.width:
                add_to(exact, sums, self.codes[row, j], factor)


cdef inline void add_to(Sum* exact, double* sums, Py_ssize_t j, double term) noexcept nogil:
    accumulate(&exact[j], term)
    sums[j] = exact[j].high + exact[j].low
