from shapehaz._core.evidence.binned cimport BinnedLikelihood
from shapehaz._core.evidence.design cimport Design
from shapehaz._core.workspace cimport Workspace


cdef class Family(Workspace):
    cdef BinnedLikelihood likelihood
    cdef const double[:, ::1] centres
    cdef const double[:, ::1] precisions
    cdef const double[:, :, ::1] bands
    cdef Design design
    cdef Py_ssize_t model
    cdef Py_ssize_t size
    cdef bint starts_afresh  # with each model, as they have nothing in common
    cdef double* factor  # of Q = L L', with the reciprocals of L's diagonal
    cdef double* step
    cdef double* trial
    cdef double* pull  # P times the coefficients' distance from their prior mean
    cdef double* log_hazard

    # Each kind of family supplies these.
    cdef void select(self, Py_ssize_t model) noexcept nogil
    cdef void predict(self, const double* coefficients, double* log_hazard) noexcept nogil
    cdef void linearise(self, const double* coefficients) noexcept nogil

    cdef double plausible_reach(
        self, const double* error, double reach, double tolerance
    ) noexcept nogil
    cdef void start(self, double* coefficients) noexcept nogil
    cdef int approach(self, double* mode, BinnedLikelihood stand_in) except -1 with gil
    cdef double prior_log_volume(self) noexcept nogil
    cdef double climb(self, double* mode, double floor, double hopeless) except? -1 nogil
    cdef void take_last_step(self, double* mode, double height) noexcept nogil
    cdef bint search_line(self, double* mode, double* height) noexcept nogil
    cdef double log_posterior(self, const double* coefficients) noexcept nogil
    cdef double find_step(self, const double* coefficients) except? -1 nogil
    cdef void load_prior(self) noexcept nogil
    cdef bint decompose(self) noexcept nogil
    cdef void solve_forwards(self, double* x) noexcept nogil
    cdef void solve_backwards(self, double* x) noexcept nogil
    cdef double log_volume(self) noexcept nogil
