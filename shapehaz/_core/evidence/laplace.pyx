"""The posterior of each model of a family, as a normal law around its mode.

With log-likelihood l, a prior of mean c and precision P, and posterior precision Q at the mode b,
the log evidence is l(b) - (b - c)'P(b - c) / 2 + (log det P - log det Q) / 2.
"""

import numpy as np

from libc.math cimport INFINITY, exp, sqrt
from libc.string cimport memcpy, memset

from shapehaz._core.evidence.design cimport ORDER, evaluate, size_of
from shapehaz._core.numerics cimport LogSum, add_log, inner_product, log_total

cdef enum:
    MOST_STEPS = 50

cdef double SETTLED = 0.01  # a step that promises less log evidence is the last
cdef double CLIFF = 2  # a rise of the log hazard beyond which its normal law is checked
cdef double LOWEST = -400, HIGHEST = 250  # log hazards that floats still multiply
cdef double NEGLIGIBLE = 7  # a model this far below the best so far, in log weight, gets none


cdef class Family(Workspace):
    """Models of one kind, each of which by default starts from the mode of the one before.

    The dense columns of model i have the prior means `centres[i]` and `precisions[i]`; any last
    ones of infinite precision are left out. If there are splines, `bands[i, k, d]` is the prior
    precision between splines k and k - d.
    """

    def __init__(
        self,
        BinnedLikelihood likelihood,
        const double[:, ::1] centres,
        const double[:, ::1] precisions,
        const double[:, :, ::1] bands,
    ):
        self.likelihood, self.bands = likelihood, bands
        self.centres, self.precisions = centres, precisions
        self.design.n_bins, self.design.n_columns = likelihood.n_bins, precisions.shape[1]
        self.design.n_splines = 0 if bands is None else bands.shape[1]
        self.size = size_of(&self.design)
        self.factor = self.doubles(self.size * (self.size + 3) + likelihood.n_bins)
        self.step = self.factor + self.size * self.size
        self.trial, self.pull = self.step + self.size, self.step + 2 * self.size
        self.log_hazard = self.step + 3 * self.size

    def __len__(self):
        return self.centres.shape[0]

    def fit(
        self,
        const double[::1] log_priors,
        double best,
        double[::1] log_weights,
        double[:, ::1] log_hazards,
        BinnedLikelihood stand_in=None,
    ):
        """Fill each model's log weight and its mode's log hazard. Returns the modes, and `best`.

        That is the greatest log weight so far. Splines come from smooth to rough, and the rest
        are left unfilled once their weight has fallen away. A model that starts afresh first
        climbs any `stand_in`, a cheaper likelihood with much the same modes.
        """
        cdef Py_ssize_t i, b, n_models = log_priors.shape[0]
        cdef double previous = -INFINITY, floor = -INFINITY, prior, found
        cdef Py_ssize_t width = self.design.n_splines + self.centres.shape[1]
        modes_array = np.zeros((n_models, width or 1))
        cdef double[:, ::1] modes = modes_array
        with nogil:
            for i in range(n_models):
                self.select(i)
                prior = log_priors[i] - self.prior_log_volume()
                if self.starts_afresh or n_models == 1:
                    self.start(&modes[i, 0])
                    if stand_in is not None:
                        self.approach(&modes[i, 0], stand_in)
                elif i == 0:
                    self.start(&modes[0, 0])
                    floor = self.log_posterior(&modes[0, 0])
                else:
                    memcpy(&modes[i, 0], &modes[i - 1, 0], self.size * sizeof(double))
                log_weights[i] = prior + self.climb(&modes[i, 0], floor, best - NEGLIGIBLE - prior)
                best, found = max(best, log_weights[i]), log_weights[i]
                if found > best - NEGLIGIBLE:
                    self.predict(&modes[i, 0], self.log_hazard)
                    for b in range(self.design.n_bins):
                        log_hazards[i, b] = bounded(self.log_hazard[b])
                else:
                    log_weights[i] = -INFINITY
                if self.design.n_splines and found < min(previous, best - NEGLIGIBLE / 2):
                    break
                previous = found
        return modes_array, best

    def tangent(self, Py_ssize_t model, const double[::1] mode):
        """Return a model without splines as a linear one in the distance from its mode.

        That is the mode's log hazard, and for each coefficient a row of derivatives, its prior
        mean, and its precision.
        """
        cdef Py_ssize_t j, n_bins = self.design.n_bins
        self.select(model)
        rows_array, priors_array = np.empty((self.size + 1, n_bins)), np.empty((2, self.size))
        cdef double[:, ::1] rows = rows_array, priors = priors_array
        self.predict(&mode[0], &rows[0, 0])
        self.linearise(&mode[0])
        for j in range(self.size):
            memcpy(&rows[j + 1, 0], self.design.columns[j], n_bins * sizeof(double))
            priors[0, j] = self.centres[model, j] - mode[j]
            priors[1, j] = self.precisions[model, j]
        return rows_array[0], rows_array[1:], priors_array[0], priors_array[1]

    def draw(
        self,
        const double[:, ::1] modes,
        const Py_ssize_t[::1] counts,
        const double[:, ::1] normals,
        Py_ssize_t done,
        double[:, ::1] draws,
    ):
        """Add `counts[i]` mirrored pairs of model i's log hazard to those `done`, and count all.

        Each draw is a column. A model that is not linear is drawn along its tangent. The last two
        columns of `normals` decide on draws that the likelihood all but rules out.
        """
        cdef Py_ssize_t i, b, side, _, half = draws.shape[1] // 2, last = normals.shape[1] - 1
        cdef double* error = self.doubles(self.design.n_bins)
        cdef double tolerance, reach, drawn
        cdef bint is_steep
        with nogil:
            for i in range(counts.shape[0]):
                if counts[i]:
                    self.select(i)
                    self.log_posterior(&modes[i, 0])
                    self.find_step(&modes[i, 0])
                for _ in range(counts[i]):
                    memcpy(self.trial, &normals[done, 0], self.size * sizeof(double))
                    self.solve_backwards(self.trial)
                    evaluate(&self.design, self.trial, error)
                    tolerance = (normals[done, last] ** 2 + normals[done, last - 1] ** 2) / 2
                    is_steep = inner_product(error, error, self.design.n_bins) > CLIFF * CLIFF
                    for side in range(2):
                        reach = 1 - 2 * side
                        if is_steep:
                            reach = self.plausible_reach(error, reach, tolerance)
                        for b in range(self.design.n_bins):
                            drawn = self.log_hazard[b] + reach * error[b]
                            draws[b, side * half + done] = bounded(drawn)
                    done += 1
        return done

    cdef double plausible_reach(
        self, const double* error, double reach, double tolerance
    ) noexcept nogil:
        """Reject a draw as the true posterior would, where the normal law is far too generous.

        That is where the hazard is all but zero under some exposure: the likelihood is flat until
        it falls off a cliff. A rejected draw gives way to its mirror image, and then to a half.
        """
        cdef Py_ssize_t b
        cdef int attempt
        cdef double excess, x
        for attempt in range(60):
            excess = 0
            for b in range(self.design.n_bins):
                x = reach * error[b]
                if x > CLIFF:
                    excess += self.likelihood.exposure[b] * exp(self.log_hazard[b] + x) * (
                        1 - exp(-x) * (1 + x + x * x / 2)
                    )
            if not excess > tolerance:
                break
            reach *= -0.5 if attempt % 2 else -1
        return reach

    cdef void select(self, Py_ssize_t model) noexcept nogil:
        self.model, self.design.n_columns = model, self.precisions.shape[1]
        while self.design.n_columns and (
            self.precisions[model, self.design.n_columns - 1] == INFINITY
        ):
            self.design.n_columns -= 1
        self.size = size_of(&self.design)

    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil:
        """Compute the selected model's log hazard."""

    cdef void linearise(self, const double* coefficients) noexcept nogil:
        """Make `design` the derivative of the latest prediction, if it is not always so."""

    cdef void start(self, double* coefficients) noexcept nogil:
        """Set coefficients from which it is safe to climb: by default, a constant hazard's."""
        memset(coefficients, 0, self.size * sizeof(double))

    cdef int approach(self, double* mode, BinnedLikelihood stand_in) except -1 with gil:
        self.likelihood, likelihood = stand_in, self.likelihood
        try:
            with nogil:
                self.climb(mode, -INFINITY, -INFINITY)
        finally:
            self.likelihood = likelihood

    cdef double prior_log_volume(self) noexcept nogil:
        cdef Py_ssize_t k
        cdef LogSum terms = LogSum(1, 0)
        if self.design.n_splines:
            self.load_prior()
            self.decompose()
            return self.log_volume()
        for k in range(self.size):
            add_log(&terms, 1, self.precisions[self.model, k])
        return -log_total(terms) / 2

    cdef double climb(self, double* mode, double floor, double hopeless) except? -1 nogil:
        """Take Newton steps to the mode, and return the log evidence but for the prior's part.

        Starts afresh if the log posterior is below `floor`. Stops early, with a rough answer, once
        the evidence looks to be below `hopeless`.
        """
        cdef Py_ssize_t _
        cdef double height = self.log_posterior(mode), promise = 0, evidence = -INFINITY
        if not height >= floor:
            self.start(mode)
            height = self.log_posterior(mode)
        for _ in range(MOST_STEPS):
            promise = self.find_step(mode)
            evidence = height + promise + self.log_volume()
            if promise < SETTLED:
                self.take_last_step(mode, height)
                return evidence
            # Far from the mode, a step's promise is a small part of what is left to gain.
            if evidence + promise * min(2 + promise, 20) < hopeless:
                break
            if not self.search_line(mode, &height):
                break
        return evidence - promise if evidence - promise > -INFINITY else -INFINITY

    cdef void take_last_step(self, double* mode, double height) noexcept nogil:
        """Intervals can leave a narrow, curved ridge, off which even a modest promise leads."""
        cdef Py_ssize_t k
        for k in range(self.size):
            self.trial[k] = mode[k] + self.step[k]
        if not self.likelihood.couples_bins or self.log_posterior(self.trial) >= height:
            memcpy(mode, self.trial, self.size * sizeof(double))

    cdef bint search_line(self, double* mode, double* height) noexcept nogil:
        cdef Py_ssize_t k
        cdef double share = 1, found
        while share > 1e-12:
            for k in range(self.size):
                self.trial[k] = mode[k] + share * self.step[k]
            found = self.log_posterior(self.trial)
            if found > height[0]:
                memcpy(mode, self.trial, self.size * sizeof(double))
                height[0] = found
                return True
            share /= 3
        return False

    cdef double log_posterior(self, const double* coefficients) noexcept nogil:
        """Also leaves `pull`, and the likelihood's state, at these coefficients."""
        cdef Py_ssize_t k, d, n_splines = self.design.n_splines
        cdef const double* band
        for k in range(n_splines):
            band = &self.bands[self.model, k, 0]
            self.pull[k] = band[0] * coefficients[k]
            for d in range(1, min(ORDER, k + 1)):
                self.pull[k] += band[d] * coefficients[k - d]
                self.pull[k - d] += band[d] * coefficients[k]
        cdef double penalty = inner_product(self.pull, coefficients, n_splines), distance
        for k in range(self.design.n_columns):
            distance = coefficients[n_splines + k] - self.centres[self.model, k]
            self.pull[n_splines + k] = self.precisions[self.model, k] * distance
            penalty += self.pull[n_splines + k] * distance
        self.predict(coefficients, self.log_hazard)
        return self.likelihood.value(self.log_hazard) - penalty / 2

    cdef double find_step(self, const double* coefficients) except? -1 nogil:
        """Fill `factor` and `step` at the latest `log_posterior`. Returns the rise promised."""
        cdef Py_ssize_t k
        cdef int is_cautious
        self.linearise(coefficients)
        for is_cautious in range(2):
            self.load_prior()
            for k in range(self.size):
                self.step[k] = -self.pull[k]
            self.likelihood.expand(&self.design, self.step, self.factor, is_cautious)
            if self.decompose():
                break
        self.solve_forwards(self.step)
        cdef double promise = inner_product(self.step, self.step, self.size) / 2
        self.solve_backwards(self.step)
        return promise

    cdef void load_prior(self) noexcept nogil:
        cdef Py_ssize_t k, d, n_splines = self.design.n_splines
        memset(self.factor, 0, self.size * self.size * sizeof(double))
        for k in range(self.size):
            if k >= n_splines:
                self.factor[k * self.size + k] = self.precisions[self.model, k - n_splines]
            for d in range(min(ORDER, k + 1) if k < n_splines else 0):
                self.factor[k * self.size + k - d] = self.bands[self.model, k, d]

    cdef bint decompose(self) noexcept nogil:
        """Factor Q in place. Returns whether it was positive definite; if not, it is made so."""
        cdef Py_ssize_t i, j, first, start
        cdef double* row
        cdef double* above
        cdef double pivot
        cdef bint is_definite = True
        for i in range(self.size):
            row, start = self.factor + i * self.size, row_start(self, i)
            for j in range(start, i):
                above, first = self.factor + j * self.size, max(start, row_start(self, j))
                row[j] = (row[j] - dot(row + first, above + first, j - first)) * above[j]
            pivot = row[i] - dot(row + start, row + start, i - start)
            is_definite &= pivot > 0
            row[i] = 1 / sqrt(max(pivot, max(1e-14 * row[i], 1e-12)))
        return is_definite

    cdef void solve_forwards(self, double* x) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* row
        for i in range(self.size):
            row, k = self.factor + i * self.size, row_start(self, i)
            x[i] = (x[i] - dot(row + k, x + k, i - k)) * row[i]

    cdef void solve_backwards(self, double* x) noexcept nogil:
        cdef Py_ssize_t i, k
        cdef const double* row
        for i in range(self.size - 1, -1, -1):
            row = self.factor + i * self.size
            x[i] *= row[i]
            for k in range(row_start(self, i), i):
                x[k] -= row[k] * x[i]

    cdef double log_volume(self) noexcept nogil:
        """Return minus half the log determinant of the matrix that was last factored."""
        cdef Py_ssize_t i
        cdef LogSum terms = LogSum(1, 0)
        for i in range(self.size):
            add_log(&terms, 1, self.factor[i * self.size + i])
        return log_total(terms)


cdef inline double bounded(double log_hazard) noexcept nogil:
    return min(max(log_hazard, LOWEST), HIGHEST)


cdef inline double dot(const double* x, const double* y, Py_ssize_t size) noexcept nogil:
    # Most rows here have three entries, too few for `inner_product` to pay.
    cdef Py_ssize_t i
    cdef double total = 0
    for i in range(size):
        total += x[i] * y[i]
    return total


cdef inline Py_ssize_t row_start(Family family, Py_ssize_t i) noexcept nogil:
    """Return the first entry of a row of Q, and so of L, that need not be zero."""
    if i >= family.design.n_splines or family.likelihood.couples_bins:
        return 0
    return max(i + 1 - ORDER, 0)
