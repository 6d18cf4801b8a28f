"""Likelihood ratios for the value of a monotone step hazard, without refitting.

Fixing the hazard between two cells splits the fit in two: the isotonic fit to the cells before,
capped at the value, and that to the cells after, with the value as its floor. Only the few
blocks nearest to the split are ever capped, and one pass each way stores them for every split.

The statistic is that of Banerjee and Wellner (2001), which Banerjee (2008) applies to hazards.
"""


cdef class MonotoneProfile(Workspace):
    """The profile likelihood of an increasing hazard. Reverse the cells for a decreasing one."""

    cdef Py_ssize_t size
    # The last block of the fit to each prefix; its first cell leads on to the block before it.
    cdef Block* prefix_top
    # The same for the cells in reverse order.
    cdef Block* suffix_top

    def __cinit__(self, const double[:] failures, const double[:] exposure):
        cdef Py_ssize_t size = failures.shape[0], i, cell, height = 0
        cdef Block* stack = <Block*>self.take(size, sizeof(Block))
        check_length("exposure", exposure.shape[0], size)
        self.size = size
        self.prefix_top = <Block*>self.take(size, sizeof(Block))
        self.suffix_top = <Block*>self.take(size, sizeof(Block))
        with nogil:
            for i in range(size):
                height = push(stack, height, Block(failures[i], exposure[i], i), True)
                self.prefix_top[i] = stack[height - 1]
            height = 0
            for i in range(size):
                cell = size - 1 - i
                height = push(stack, height, Block(failures[cell], exposure[cell], i), False)
                self.suffix_top[i] = stack[height - 1]

    def statistics(
        self, const Py_ssize_t[::1] splits, const double[::1] fitted, const double[::1] values
    ):
        """Return twice the log ratio for each value, with `splits` cells before it."""
        cdef Py_ssize_t i
        cdef double slope, least
        check_indices("splits", splits, self.size + 1)
        check_length("fitted", fitted.shape[0], splits.shape[0])
        check_length("values", values.shape[0], splits.shape[0])
        statistics_array = np.empty(splits.shape[0])
        cdef double[::1] statistics = statistics_array
        with nogil:
            for i in range(splits.shape[0]):
                least = self.deviance(splits[i], fitted[i], &slope)
                statistics[i] = max(self.deviance(splits[i], values[i], &slope) - least, 0)
                self.allow_interrupt(50)
        return statistics_array

    def limits(self, const Py_ssize_t[::1] splits, const double[::1] fitted, double critical):
        """Return rows of the least and greatest values whose statistic is at most `critical`."""
        cdef Py_ssize_t i
        cdef double slope, target
        check_indices("splits", splits, self.size + 1)
        check_length("fitted", fitted.shape[0], splits.shape[0])
        limits_array = np.empty((2, splits.shape[0]))
        cdef double[:, ::1] limits = limits_array
        with nogil:
            for i in range(splits.shape[0]):
                target = self.deviance(splits[i], fitted[i], &slope) + critical
                limits[0, i] = self.solve(splits[i], fitted[i], target, 0.5)
                limits[1, i] = self.solve(splits[i], fitted[i], target, 2)
                self.allow_interrupt(500)
        return limits_array

    cdef double deviance(self, Py_ssize_t split, double value, double* slope) noexcept nogil:
        """Return twice the likelihood lost to capping, and its derivative in log(value)."""
        cdef double total = 0
        cdef Py_ssize_t count = split
        cdef Block* block
        slope[0] = 0
        while count:
            block = &self.prefix_top[count - 1]
            if block.total < value * block.weight:
                break
            total += block_deviance(block, value, slope)
            count = block.first
        count = self.size - split
        while count:
            block = &self.suffix_top[count - 1]
            if block.total > value * block.weight:
                break
            total += block_deviance(block, value, slope)
            count = block.first
        return total

    cdef double solve(
        self, Py_ssize_t split, double fitted, double target, double factor
    ) noexcept nogil:
        """Find where the deviance reaches `target`, on the side to which `factor` leads."""
        cdef double slope, excess, value = fitted
        cdef Block* neighbour
        cdef int _
        if factor < 1:
            if self.deviance(split, 0, &slope) <= target:
                return 0
        else:
            if split == self.size:
                return INFINITY
            neighbour = &self.suffix_top[self.size - split - 1]
            if neighbour.weight == 0:
                return INFINITY
            value = max(fitted, 0.01 / neighbour.weight)
        # The deviance is convex in log(value), so Newton's steps close in from outside.
        value *= 1 + (factor - 1) / 8
        while 0 < value < INFINITY and self.deviance(split, value, &slope) < target:
            value *= factor
            factor *= factor if 1e-8 < factor < 1e8 else 1
        if factor < 1 and self.deviance(split, value, &slope) == INFINITY:
            return 0  # the limit underflows, as with weights far under 1
        for _ in range(200):
            excess = (self.deviance(split, value, &slope) - target) / slope
            value *= exp(-excess)
            if not fabs(excess) > 1e-12:
                break
        return value


cdef inline double block_deviance(const Block* block, double value, double* slope) noexcept nogil:
    cdef double expected = value * block.weight, deviance = expected - block.total
    slope[0] += 2 * deviance
    if block.total > 0:
        deviance -= block.total * log(expected / block.total)
    return 2 * deviance
