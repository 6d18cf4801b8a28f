"""A design matrix whose large factors are held as codes."""


cdef class Covariates:
    """Row i has `x[i]` in the columns `places`, and a 1 in each column of `codes[i]`.

    A code of `width`, one past the last column, is a factor's reference level.
    """

    cdef const double[:, ::1] x
    cdef const Py_ssize_t[::1] places
    cdef const int[:, ::1] codes
    cdef Py_ssize_t size, width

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
        check_indices[int]("codes", np.ravel(codes), width + 1)
        check(codes.shape[1] > 0 or x.shape[1] == width, "x must have every column.")
        self.x, self.places, self.codes = x, places, codes
        self.size, self.width = x.shape[0], width

    @cython.final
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

    @cython.final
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
