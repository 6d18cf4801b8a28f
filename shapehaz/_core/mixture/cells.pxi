"""The passes of a Newton step over the cells, each of which threads can share."""


cdef struct Choice:
    const double* mass
    const double* change  # or NULL
    char* state


cdef struct Extension:
    const int* group
    const double* solution
    const double* mass
    double* step
    char* state


cdef struct Trial:
    const double* mass
    const double* step
    const char* state
    double share
    double* change


cdef inline double choose_states(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    cdef Choice job = (<Choice*>context)[0]
    cdef Py_ssize_t cell, count = 0
    cdef double mass
    cdef int chosen
    for cell in range(first, stop):
        mass = job.mass[cell] + (job.change[cell] if job.change else 0)
        chosen = max(FREE * (mass > 0), EMPTIED * (job.mass[cell] > 0))
        job.state[cell] = max(chosen, ESSENTIAL * (job.state[cell] == ESSENTIAL))
        count += job.state[cell] != UNUSED
    return count


cdef inline double extend_step(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Add the solution on a face. Returns how many free cells that would leave negative."""
    cdef Extension job = (<Extension*>context)[0]
    cdef Py_ssize_t cell, count = 0
    for cell in range(first, stop):
        job.step[cell] += job.solution[job.group[cell + 1]] - job.solution[job.group[cell]]
        if job.mass[cell] + job.step[cell] < 0 and job.state[cell] == FREE:
            job.state[cell] = EMPTIED
            count += 1
    return count


cdef inline double find_changes(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Returns how many exceed a tenth of their mass, or empty a cell."""
    cdef Trial trial = (<Trial*>context)[0]
    cdef Py_ssize_t cell, count = 0
    cdef double change, mass
    for cell in range(first, stop):
        change, mass = trial.share * trial.step[cell], trial.mass[cell]
        # Bend smoothly away from zero, lest one such cell shorten the step for all.
        if change < -mass / 2 and trial.state[cell] == ESSENTIAL:
            change = mass * max(mass / (-4 * change), 0.01) - mass
        trial.change[cell] = change
        count += (not fabs(change) <= mass / 10) | (trial.state[cell] == EMPTIED)
    return count
