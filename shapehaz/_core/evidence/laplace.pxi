# Laplace's approximation for models whose log hazard is X b, with a normal prior on b.
#
# X is sparse, and the precision of b is stored by its envelope: each row from its first entry to
# the diagonal. So a spline costs what a banded matrix does, and dense columns should come last.

cdef int MOST_STEPS = 100, MOST_HALVINGS = 60
cdef double NEGLIGIBLE = 50  # a shortfall in log evidence that leaves a model no weight
cdef double TOLERANCE = 1e-2  # a last Newton step's squared length, in standard deviations


@cython.final
cdef class Family:
    """Models that share the pattern of X, and are fitted in turn, each from the mode before.

    Row j of X has `values[m, j]` in the ascending `columns[j]`, in model m or, if there is one
    matrix of values, in all. Model m has the prior precision
    `base + Σ strengths[m, i] * penalties[i]`.
    """

    cdef readonly object log_evidence, log_hazards
    cdef BinnedLikelihood likelihood
    cdef const double[:, :, ::1] values
    cdef const Py_ssize_t[:, ::1] columns
    cdef const double[:, ::1] strengths
    cdef Py_ssize_t n_models, n_bins, n_entries, size, n_stored
    # Entry (i, k) of an envelope is at offsets[i] + k, for k from starts[i] to i.
    cdef Py_ssize_t[::1] starts, offsets, prior_starts
    cdef double[:, ::1] factors
    cdef double[::1] memory
    cdef double* base
    cdef double* penalties
    cdef double* prior
    cdef double* information
    cdef double* coef
    cdef double* score
    cdef double* step
    cdef double* shrinkage
    cdef double* logs
    cdef double* change
    cdef double* trial
    cdef double* dense
    cdef double log_likelihood, tolerance
    cdef double best  # of the log evidences so far

    def __cinit__(
        self,
        BinnedLikelihood likelihood not None,
        const double[:, :, ::1] values not None,
        const Py_ssize_t[:, ::1] columns not None,
        const double[:, ::1] base not None,
        const double[:, :, ::1] penalties not None,
        const double[:, ::1] strengths not None,
    ):
        self.likelihood, self.values, self.columns = likelihood, values, columns
        self.n_models, self.n_bins = strengths.shape[0], likelihood.n_bins
        self.n_entries, self.size = columns.shape[1], base.shape[0]
        if not (
            values.shape[0] in (1, self.n_models)
            and values.shape[1] == columns.shape[0] == self.n_bins
            and values.shape[2] == self.n_entries > 0
            and base.shape[1] == penalties.shape[1] == penalties.shape[2] == self.size
            and strengths.shape[1] == penalties.shape[0]
        ):
            raise ValueError("The shapes of the design and the prior must agree.")
        self.check_columns()
        self.strengths = strengths
        self.find_envelope(base, penalties)
        self.allocate()
        # The information within an interval is off by about sqrt(weight × tolerance).
        self.tolerance = min(TOLERANCE, 0.03 / max(likelihood.heaviest, 1))
        self.pack(base, self.base)
        cdef Py_ssize_t i
        for i in range(penalties.shape[0]):
            self.pack(penalties[i], self.penalties + i * self.n_stored)

        self.log_evidence = np.empty(self.n_models)
        self.log_hazards = np.empty((self.n_models, self.n_bins))
        cdef double[::1] evidence = self.log_evidence
        cdef double[:, ::1] modes = self.log_hazards
        cdef Py_ssize_t model
        self.best = -INFINITY
        for model in range(self.n_models):
            with nogil:
                evidence[model] = self.fit(model, &modes[model, 0])
            self.best = max(self.best, evidence[model])
            PyErr_CheckSignals()

    def deviations(
        self, const Py_ssize_t[::1] models not None, const double[:, ::1] normals not None
    ):
        """Return a row of log hazards less the mode's for each of `models`, from its normals.

        A row's first normals drive the last coefficients.
        """
        cdef Py_ssize_t i, k
        if normals.shape[0] != models.shape[0] or normals.shape[1] < self.size:
            raise ValueError("Each draw must have a normal for each coefficient.")
        for i in range(models.shape[0]):
            if not 0 <= models[i] < self.n_models:
                raise ValueError(f"Model {models[i]} must be one of the family.")
        result = np.empty((models.shape[0], self.n_bins))
        cdef double[:, ::1] rows = result
        with nogil:
            for i in range(models.shape[0]):
                for k in range(self.size):
                    self.step[k] = normals[i, self.size - 1 - k]
                self.solve_upper(&self.factors[models[i], 0], self.step)
                self.predict(self.design(models[i]), self.step, &rows[i, 0])
        return result

    cdef int check_columns(self) except -1:
        cdef Py_ssize_t j, k, previous
        for j in range(self.n_bins):
            previous = -1
            for k in range(self.n_entries):
                if not previous < self.columns[j, k] < self.size:
                    raise ValueError(f"The columns of bin {j} must ascend within the prior's.")
                previous = self.columns[j, k]
        return 0

    cdef int find_envelope(
        self, const double[:, ::1] base, const double[:, :, ::1] penalties
    ) except -1:
        """Coefficients meet in the prior, in a bin, or in the bins of one interval."""
        cdef Py_ssize_t i, j, k
        cdef Py_ssize_t[:, ::1] room = np.empty((5, max(self.size, self.n_bins)), np.intp)
        self.starts, self.offsets, self.prior_starts = room[0], room[1], room[2]
        # For each bin, the least column that it meets, and the earliest bin.
        cdef Py_ssize_t[::1] least = room[3], earliest = room[4]
        for j in range(self.n_bins):
            least[j], earliest[j] = self.columns[j, 0], j
        for i in range(self.likelihood.n_spans):
            j = self.likelihood.spans[i].last
            earliest[j] = min(earliest[j], self.likelihood.spans[i].first)
        for j in range(self.n_bins - 2, -1, -1):
            earliest[j] = min(earliest[j], earliest[j + 1])
        for j in range(self.n_bins):
            for k in range(earliest[j], j):
                least[j] = min(least[j], self.columns[k, 0])
                least[k] = min(least[k], self.columns[j, 0])
        for i in range(self.size):
            k = first_nonzero(&base[i, 0], i)
            for j in range(penalties.shape[0]):
                k = first_nonzero(&penalties[j, i, 0], k)
            self.starts[i] = self.prior_starts[i] = k
        for j in range(self.n_bins):
            for k in range(self.n_entries):
                i = self.columns[j, k]
                self.starts[i] = min(self.starts[i], least[j])
        self.n_stored = 0
        for i in range(self.size):
            self.offsets[i] = self.n_stored - self.starts[i]
            self.n_stored += i + 1 - self.starts[i]
        return 0

    cdef int allocate(self) except -1:
        cdef Py_ssize_t stored = self.n_stored, size = self.size, n_bins = self.n_bins
        cdef Py_ssize_t n_dense = (4 * n_bins + 2) * size if self.likelihood.n_spans else 0
        cdef Py_ssize_t n_penalties = self.strengths.shape[1]
        self.factors = np.empty((self.n_models, stored))
        self.memory = np.zeros((3 + n_penalties) * stored + 4 * size + 3 * n_bins + n_dense)
        self.base = &self.memory[0]
        self.penalties = self.base + stored
        self.prior = self.penalties + n_penalties * stored
        self.information = self.prior + stored
        self.coef = self.information + stored
        self.score = self.coef + size
        self.step = self.score + size
        self.shrinkage = self.step + size
        self.logs = self.shrinkage + size
        self.change = self.logs + n_bins
        self.trial = self.change + n_bins
        self.dense = self.trial + n_bins
        return 0

    cdef void pack(self, const double[:, ::1] matrix, double* packed) noexcept:
        cdef Py_ssize_t i, k
        for i in range(self.size):
            for k in range(self.starts[i], i + 1):
                packed[self.offsets[i] + k] = matrix[i, k]

    cdef double fit(self, Py_ssize_t model, double* mode) noexcept nogil:
        """Climb to the mode by Newton's method, and return the log evidence."""
        cdef const double* x = self.design(model)
        cdef double* factor = &self.factors[model, 0]
        cdef double evidence, decrement, volume
        cdef bint is_hopeless
        cdef Py_ssize_t k
        cdef int n_steps = 0
        self.set_prior(model)
        memcpy(factor, self.prior, self.n_stored * sizeof(double))
        if not self.factorise(factor, &self.prior_starts[0]):
            return self.give_up(mode)
        volume = self.log_determinant(factor)
        if model == 0 or self.values.shape[0] > 1:
            self.restart(x)
        while True:
            for k in range(self.n_stored):
                factor[k] = self.prior[k] + self.information[k]
            if not self.factorise(factor, &self.starts[0]):
                return self.give_up(mode)
            evidence = self.log_likelihood - self.prior_form(self.coef) / 2
            evidence += (volume - self.log_determinant(factor)) / 2
            for k in range(self.size):
                self.step[k] = self.score[k] - self.shrinkage[k]
            self.solve_lower(factor, self.step)
            decrement = inner_product(self.step, self.step, self.size)
            self.solve_upper(factor, self.step)
            self.predict(x, self.step, self.change)
            n_steps += 1
            # The step promises half the decrement. Even ten times that may leave a model hopeless.
            is_hopeless = evidence + 5 * decrement < self.best - NEGLIGIBLE
            if decrement < self.tolerance or is_hopeless or n_steps > MOST_STEPS:
                break
            if not self.advance():
                break
            self.expand(x)
        memcpy(mode, self.logs, self.n_bins * sizeof(double))
        if decrement < self.tolerance:
            add_multiple(mode, 1, self.change, self.n_bins)
            evidence += decrement / 2
        return evidence

    cdef void set_prior(self, Py_ssize_t model) noexcept nogil:
        cdef Py_ssize_t i, size = self.n_stored
        memcpy(self.prior, self.base, size * sizeof(double))
        for i in range(self.strengths.shape[1]):
            add_multiple(self.prior, self.strengths[model, i], self.penalties + i * size, size)

    cdef double give_up(self, double* mode) noexcept nogil:
        """A precision that rounding has left indefinite gives its model no weight."""
        memset(mode, 0, self.n_bins * sizeof(double))
        return -INFINITY

    cdef void restart(self, const double* x) noexcept nogil:
        """Start from the latest coefficients, unless zeros are likelier."""
        self.predict(x, self.coef, self.logs)
        self.log_likelihood = self.likelihood.evaluate(self.logs)
        if not self.log_likelihood > self.likelihood.at_zero:
            memset(self.coef, 0, self.size * sizeof(double))
            memset(self.logs, 0, self.n_bins * sizeof(double))
            self.log_likelihood = self.likelihood.evaluate(self.logs)
        self.expand(x)

    cdef bint advance(self) noexcept nogil:
        """Take the step, halved until the posterior rises. Say whether it ever does."""
        cdef double slope = inner_product(self.shrinkage, self.step, self.size)
        cdef double bend = self.prior_form(self.step)
        cdef double value, length = 1
        cdef Py_ssize_t j
        for _ in range(MOST_HALVINGS):
            for j in range(self.n_bins):
                self.trial[j] = self.logs[j] + length * self.change[j]
            value = self.likelihood.evaluate(self.trial)
            if value - self.log_likelihood > length * (slope + length * bend / 2):
                add_multiple(self.coef, length, self.step, self.size)
                self.logs, self.trial, self.log_likelihood = self.trial, self.logs, value
                return True
            length /= 2
        return False

    cdef void expand(self, const double* x) noexcept nogil:
        """Carry the likelihood's latest score and information over to the coefficients."""
        self.likelihood.differentiate()
        memset(self.score, 0, self.size * sizeof(double))
        memset(self.information, 0, self.n_stored * sizeof(double))
        # With the usual counts as constants, the compiler unrolls the loops.
        if self.n_entries == 3:
            self.add_bins(x, 3)
        elif self.n_entries == 6:
            self.add_bins(x, 6)
        else:
            self.add_bins(x, self.n_entries)
        if self.likelihood.n_spans:
            self.add_intervals(x)

    cdef inline void add_bins(self, const double* x, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t j, a, b
        cdef const Py_ssize_t* at
        cdef const double* scores = &self.likelihood.score[0]
        cdef const double* diagonal = &self.likelihood.diagonal[0]
        cdef double* row
        cdef double weighted
        for j in range(self.n_bins):
            at = &self.columns[j, 0]
            for a in range(n):
                self.score[at[a]] += scores[j] * x[j * n + a]
                row, weighted = self.information + self.offsets[at[a]], diagonal[j] * x[j * n + a]
                for b in range(a + 1):
                    row[at[b]] += weighted * x[j * n + b]

    cdef void add_intervals(self, const double* x) noexcept nogil:
        cdef Py_ssize_t i, j, a, start, n = self.n_entries, size = self.size
        cdef double* scaled = self.dense
        cdef double* coupled = scaled + self.n_bins * size
        for j in range(self.n_bins):
            for a in range(n):
                scaled[j * size + self.columns[j, a]] = self.likelihood.gains[j] * x[j * n + a]
        self.likelihood.couple(size, scaled, coupled, coupled + self.n_bins * size)
        for j in range(self.n_bins):
            for a in range(n):
                i = self.columns[j, a]
                start = self.starts[i]
                add_multiple(
                    self.information + self.offsets[i] + start,
                    scaled[j * size + i],
                    coupled + j * size + start,
                    i + 1 - start,
                )

    cdef inline const double* design(self, Py_ssize_t model) noexcept nogil:
        return &self.values[model if self.values.shape[0] > 1 else 0, 0, 0]

    cdef void predict(self, const double* x, const double* coef, double* logs) noexcept nogil:
        cdef const Py_ssize_t* at = &self.columns[0, 0]
        if self.n_entries == 3:
            multiply(x, at, self.n_bins, 3, coef, logs)
        elif self.n_entries == 6:
            multiply(x, at, self.n_bins, 6, coef, logs)
        else:
            multiply(x, at, self.n_bins, self.n_entries, coef, logs)

    cdef double prior_form(self, const double* vector) noexcept nogil:
        """Set `shrinkage` to the prior precision times a vector, and return the inner product."""
        cdef Py_ssize_t i, k
        cdef const double* row
        cdef double total
        for i in range(self.size):
            row = self.prior + self.offsets[i]
            total = row[i] * vector[i]
            for k in range(self.prior_starts[i], i):
                total += row[k] * vector[k]
                self.shrinkage[k] += row[k] * vector[i]
            self.shrinkage[i] = total
        return inner_product(self.shrinkage, vector, self.size)

    cdef bint factorise(self, double* matrix, const Py_ssize_t* starts) noexcept nogil:
        """Overwrite it by Cholesky's factor with its diagonal inverted, if it is definite."""
        cdef Py_ssize_t i, k, start
        cdef double* row
        cdef double* other
        cdef double pivot
        for i in range(self.size):
            row = matrix + self.offsets[i]
            pivot = row[i]
            for k in range(starts[i], i):
                other, start = matrix + self.offsets[k], max(starts[i], starts[k])
                row[k] = (row[k] - inner_product(row + start, other + start, k - start)) * other[k]
                pivot -= row[k] * row[k]
            if not 0 < pivot < INFINITY:
                return False
            row[i] = 1 / sqrt(pivot)
        return True

    cdef double log_determinant(self, const double* factor) noexcept nogil:
        cdef Py_ssize_t i
        cdef double total = 0, product = 1
        for i in range(self.size):
            product *= factor[self.offsets[i] + i]
            if not 1e-100 < product < 1e100:
                total, product = total + log(product), 1
        return -2 * (total + log(product))

    cdef void solve_lower(self, const double* factor, double* vector) noexcept nogil:
        cdef Py_ssize_t i, start
        cdef const double* row
        for i in range(self.size):
            row, start = factor + self.offsets[i], self.starts[i]
            vector[i] -= inner_product(row + start, vector + start, i - start)
            vector[i] *= row[i]

    cdef void solve_upper(self, const double* factor, double* vector) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* row
        cdef double value
        for i in range(self.size - 1, -1, -1):
            row = factor + self.offsets[i]
            value = vector[i] = vector[i] * row[i]
            for k in range(self.starts[i], i):
                vector[k] -= value * row[k]


cdef inline void multiply(
    const double* x,
    const Py_ssize_t* columns,
    Py_ssize_t n_rows,
    Py_ssize_t n_entries,
    const double* vector,
    double* product,
) noexcept nogil:
    cdef Py_ssize_t j, a
    cdef double total
    for j in range(n_rows):
        total = 0
        for a in range(n_entries):
            total += x[j * n_entries + a] * vector[columns[j * n_entries + a]]
        product[j] = total


cdef inline Py_ssize_t first_nonzero(const double* row, Py_ssize_t stop) noexcept nogil:
    cdef Py_ssize_t k = 0
    while k < stop and row[k] == 0:
        k += 1
    return k
