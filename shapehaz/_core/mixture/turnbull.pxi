"""Turnbull's innermost intervals, the only places where the NPMLE can put mass.

Each is closed by the first right end that follows some left end. So all the ends are sorted
together, as integer keys: the leading bits of the value, then the kind of end, then the row.

See Turnbull (1976), J. R. Statist. Soc. B 38, 290-295.
"""

cdef enum:  # the kinds of end, as they rank among equal values
    CLOSED_LEFT
    POINT  # both ends of an exact time
    RIGHT
    OPEN_LEFT

cdef enum:
    KEYS_AT_ONCE = 256


cdef struct Ends:
    const double* left
    const double* right
    Py_ssize_t n_rows
    int left_kind
    int row_bits
    # Open ends make up much of many samples, so one key stands for all that have these values.
    double floor
    double ceiling
    uint64_t* keys
    Py_ssize_t n_keys
    Py_ssize_t[2] n_written  # of the left ends, and of the right
    bint are_ordered  # whether no left end is NaN, or past its right end
    Py_ssize_t n_parts
    # Before each part of the keys.
    Py_ssize_t[MOST_PARTS + 1] keys_before
    Py_ssize_t[MOST_PARTS + 1] lefts_before
    Py_ssize_t[MOST_PARTS + 1] closed_before
    int* upper_by_row
    # The results.
    int* openers
    int* closers
    int* lower
    int* upper
    int* order


def innermost_intervals(const double[::1] left, const double[::1] right, bint closed_left):
    """Return the intervals, and for each row the first interval in it and the first after.

    The intervals come as the rows that give them their left ends, over those that give the right.
    An exact time is a closed interval. The rows come back in the order of their left ends, and
    the last array holds their positions in the input.
    """
    cdef Py_ssize_t size = left.shape[0], part
    check_length("right", right.shape[0], size)
    if size > MOST_ITEMS:  # so that two keys have room for all of a value
        raise ValueError(f"The NPMLE takes at most {MOST_ITEMS:,} rows. Merge equal ones.")
    columns_array, keys_array = np.empty((3, size), np.intc), np.empty(2 * size, np.uint64)
    if not size:
        return np.empty((2, 0), np.intc), *columns_array
    cdef int[:, ::1] columns = columns_array
    cdef uint64_t[::1] keys = keys_array
    cdef Workspace workspace = threaded_workspace(size)
    cdef Ends ends = ends_of(left, right, closed_left)
    ends.lower, ends.upper, ends.order = &columns[0, 0], &columns[1, 0], &columns[2, 0]
    ends.upper_by_row, ends.keys = <int*>workspace.take(size, sizeof(int)), &keys[size]
    with nogil:
        workspace.parallel_for(write_keys, &ends, 2, size)
    check(ends.are_ordered, "left must be at most right, and neither may be NaN.")
    ends.keys -= ends.n_written[0]
    ends.n_keys = ends.n_written[0] + ends.n_written[1]
    shared_sort(keys_array[size - ends.n_written[0]:size + ends.n_written[1]])
    with nogil:
        cut_between_ties(ends.keys, ends.n_keys, ends.row_bits + 2, ends.n_parts, ends.keys_before)
        workspace.parallel_for(order_ties, &ends, ends.n_parts, size)
        workspace.parallel_for(count_ends, &ends, ends.n_parts, size)
    ends.lefts_before[0], ends.closed_before[0] = size - ends.n_written[0], 0
    for part in range(ends.n_parts):
        ends.lefts_before[part + 1] += ends.lefts_before[part]
        ends.closed_before[part + 1] += ends.closed_before[part]
    intervals_array = np.empty((2, ends.closed_before[ends.n_parts]), np.intc)
    cdef int[:, ::1] intervals = intervals_array
    ends.openers, ends.closers = &intervals[0, 0], &intervals[1, 0]
    with nogil:
        workspace.parallel_for(number_ends, &ends, ends.n_parts, size)
        workspace.parallel_sum(gather_uppers, &ends, size)
    return intervals_array, columns_array[0], columns_array[1], columns_array[2]


cdef Ends ends_of(const double[::1] left, const double[::1] right, bint closed_left):
    cdef Ends ends
    ends.left, ends.right, ends.n_rows = &left[0], &right[0], left.shape[0]
    ends.left_kind = CLOSED_LEFT if closed_left else OPEN_LEFT
    ends.row_bits = int(ends.n_rows - 1).bit_length()
    ends.n_parts = count_parts(ends.n_rows, MOST_PARTS)
    lefts, rights = shared_map(value_range, (left, right), ends.n_rows)
    ends.floor = lefts[0] if lefts[0] < rights[0] else NAN
    ends.ceiling = rights[1] if rights[1] > lefts[1] else NAN
    return ends


cdef inline uint64_t ordered_bits(double x) noexcept nogil:
    cdef uint64_t bits = bits_of(x + 0.0)  # -0.0 ties with 0.0
    return bits ^ ((0 - (bits >> 63)) | <uint64_t>1 << 63)


cdef inline uint64_t key_of(const Ends* ends, double x, int kind, Py_ssize_t row) noexcept nogil:
    return (ordered_bits(x) >> (ends.row_bits + 2) << 2 | kind) << ends.row_bits | row


cdef inline int kind_of(const Ends* ends, Py_ssize_t i) noexcept nogil:
    return ends.keys[i] >> ends.row_bits & 3


cdef inline int row_of(const Ends* ends, Py_ssize_t i) noexcept nogil:
    return ends.keys[i] & ((<uint64_t>1 << ends.row_bits) - 1)


cdef inline bint is_tied(const Ends* ends, Py_ssize_t i) noexcept nogil:
    """Say whether a key has the same bits of value as the one before."""
    return (ends.keys[i] ^ ends.keys[i - 1]) >> (ends.row_bits + 2) == 0


cdef inline bint closes(int before, int kind) noexcept nogil:
    return (kind == POINT) | ((kind == RIGHT) & (before != POINT) & (before != RIGHT))


cdef void write_keys(void* context, Py_ssize_t is_right) noexcept nogil:
    """The left ends run back from `keys`, and the right ends on from it."""
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, count = 0
    cdef bint is_point, is_open, has_open = False, are_ordered = True
    cdef int kind
    for i in range(ends.n_rows):
        is_point = ends.left[i] == ends.right[i]
        if is_right:
            is_open = ends.right[i] == ends.ceiling
            ends.keys[count] = key_of(&ends, ends.right[i], RIGHT, i)
            ends.upper_by_row[i] = INT_MAX * is_open
            count += not (is_point | (is_open & has_open))
            are_ordered &= ends.left[i] <= ends.right[i]
        else:
            is_open = ends.left[i] == ends.floor
            kind = ends.left_kind + is_point * (POINT - ends.left_kind)
            ends.keys[-1 - count] = key_of(&ends, ends.left[i], kind, i)
            # The rows without a key come first in the results. Any other is overwritten.
            ends.lower[i - count], ends.order[i - count] = 0, i
            count += not (is_open & has_open)
        has_open |= is_open
    (<Ends*>context).n_written[is_right] = count
    if is_right:
        (<Ends*>context).are_ordered = are_ordered


cdef void order_ties(void* context, Py_ssize_t part) noexcept nogil:
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, first = ends.keys_before[part], stop = ends.keys_before[part + 1]
    for i in range(first + 1, stop + 1):
        if i == stop or not is_tied(&ends, i):
            if i > first + 1:
                order_run(&ends, first, i)
            first = i


cdef void order_run(const Ends* ends, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Put tied keys in order by the rest of their values' bits, which replace the shared ones."""
    cdef Py_ssize_t i
    cdef uint64_t* keys = ends.keys
    cdef uint64_t mask = (<uint64_t>4 << ends.row_bits) - 1
    cdef const double* column
    cdef bint is_sorted = True
    for i in range(first, stop):
        column = ends.right if kind_of(ends, i) == RIGHT else ends.left
        keys[i] &= mask
        keys[i] |= (ordered_bits(column[row_of(ends, i)]) & mask) << (ends.row_bits + 2)
        is_sorted &= i == first or keys[i - 1] < keys[i]
    if not is_sorted:
        qsort(keys + first, stop - first, sizeof(uint64_t), compare_keys)
    for i in range(first + 1, stop):  # of equal points, only the last closes their interval
        if kind_of(ends, i) == POINT and (keys[i] ^ keys[i - 1]) >> ends.row_bits == 0:
            keys[i - 1] ^= <uint64_t>(POINT ^ CLOSED_LEFT) << ends.row_bits


cdef int compare_keys(const void* first, const void* second) noexcept nogil:
    return 1 if (<const uint64_t*>first)[0] > (<const uint64_t*>second)[0] else -1


cdef void count_ends(void* context, Py_ssize_t part) noexcept nogil:
    cdef Ends* ends = <Ends*>context
    cdef Py_ssize_t i, n_lefts = 0, n_closed = 0
    for i in range(ends.keys_before[part], ends.keys_before[part + 1]):
        n_lefts += kind_of(ends, i) != RIGHT
        n_closed += closes(kind_of(ends, max(i - 1, 0)), kind_of(ends, i))
    ends.lefts_before[part + 1], ends.closed_before[part + 1] = n_lefts, n_closed


cdef void number_ends(void* context, Py_ssize_t part) noexcept nogil:
    """The kinds come in no order, so each batch is first parted by them, without a branch."""
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i, done = ends.keys_before[part], stop = ends.keys_before[part + 1]
    cdef Py_ssize_t place = ends.lefts_before[part], closed = ends.closed_before[part]
    cdef Py_ssize_t n_lefts, n_rights, n_closed
    cdef int[KEYS_AT_ONCE] left_rows, lowers, right_rows, uppers, openers, closers
    cdef int row, kind, before
    while done < stop:
        n_lefts = n_rights = n_closed = 0
        for i in range(done, min(done + KEYS_AT_ONCE, stop)):
            row, kind, before = row_of(&ends, i), kind_of(&ends, i), kind_of(&ends, max(i - 1, 0))
            left_rows[n_lefts], lowers[n_lefts] = row, closed + n_closed
            openers[n_closed], closers[n_closed] = row_of(&ends, i - (kind == RIGHT)), row
            n_closed += closes(before, kind)
            right_rows[n_rights], uppers[n_rights] = row, closed + n_closed
            n_lefts += kind != RIGHT
            n_rights += kind == RIGHT
        for i in range(n_lefts):
            ends.order[place + i], ends.lower[place + i] = left_rows[i], lowers[i]
        for i in range(n_rights):
            ends.upper_by_row[right_rows[i]] = uppers[i]
        for i in range(n_closed):
            ends.openers[closed + i], ends.closers[closed + i] = openers[i], closers[i]
        done, place, closed = done + KEYS_AT_ONCE, place + n_lefts, closed + n_closed


cdef double gather_uppers(void* context, Py_ssize_t first, Py_ssize_t stop) noexcept nogil:
    """Where a right end had no key, `upper_by_row` is 0 for an exact time and else INT_MAX."""
    cdef Ends ends = (<Ends*>context)[0]
    cdef Py_ssize_t i
    cdef int n_intervals = ends.closed_before[ends.n_parts]
    for i in range(first, stop):
        ends.upper[i] = max(min(ends.upper_by_row[ends.order[i]], n_intervals), ends.lower[i] + 1)
    return 0
