"""Harrell's concordance, in one sweep with a Fenwick tree over the ranks of the risks.

See Harrell, Califf, Pryor, Lee and Rosati (1982), JAMA 247, 2543-2546.
"""


cdef struct Buckets:
    # The rows of each time, as linked lists that end in -1.
    int* head
    int* following


def count_pairs(
    const Py_ssize_t[::1] rank,
    const double[::1] weight,
    const Py_ssize_t[::1] failing,
    const Py_ssize_t[::1] first,
    const Py_ssize_t[::1] until,
    Py_ssize_t n_times,
):
    """Return the weight of the pairs whose earlier failure has a higher, an equal and any rank.

    Row i fails at the time `failing[i]`, which is `n_times` for never. It is seen to outlive the
    times from `first[i]` to before `until[i]`.
    """
    cdef Py_ssize_t i, k, size = rank.shape[0]
    check_count("rows", size, 0)
    check_count("times", n_times, 0)
    check_indices("rank", rank, size)
    check_length("weight", weight.shape[0], size)
    check_length("failing", failing.shape[0], size)
    check_indices("failing", failing, n_times + 1)
    check_length("first", first.shape[0], size)
    check_runs(first, until, n_times, True)
    cdef Workspace workspace = Workspace()
    cdef Buckets failures = sort_into_buckets(failing, n_times, workspace)
    cdef Buckets joining = sort_into_buckets(until, n_times, workspace)
    cdef Buckets leaving = sort_into_buckets(first, n_times, workspace)
    cdef double* tree = <double*>workspace.zeroed(size + 1, sizeof(double))
    cdef double* level = <double*>workspace.zeroed(size, sizeof(double))
    cdef double alive = 0, higher = 0, equal = 0, pairs = 0
    with nogil:
        for k in range(n_times - 1, -1, -1):
            i = joining.head[k + 1]
            while i >= 0:
                alive += add_at_rank(tree, level, size, rank[i], weight[i])
                i = joining.following[i]
            i = leaving.head[k + 1]
            while i >= 0:
                alive += add_at_rank(tree, level, size, rank[i], -weight[i])
                i = leaving.following[i]
            i = failures.head[k]
            while i >= 0:
                higher += weight[i] * sum_below(tree, rank[i])
                equal += weight[i] * level[rank[i]]
                pairs += weight[i] * alive
                i = failures.following[i]
    return higher, equal, pairs


cdef Buckets sort_into_buckets(
    const Py_ssize_t[::1] time, Py_ssize_t n_times, Workspace workspace
) except *:
    cdef Py_ssize_t i
    cdef int* head = <int*>workspace.take(n_times + 1, sizeof(int))
    cdef int* following = <int*>workspace.take(time.shape[0], sizeof(int))
    memset(head, -1, (n_times + 1) * sizeof(int))
    for i in range(time.shape[0]):
        following[i], head[time[i]] = head[time[i]], i
    return Buckets(head, following)


cdef inline double add_at_rank(
    double* tree, double* level, Py_ssize_t size, Py_ssize_t rank, double weight
) noexcept nogil:
    cdef Py_ssize_t node = rank + 1
    level[rank] += weight
    while node <= size:
        tree[node] += weight
        node += node & -node
    return weight


cdef inline double sum_below(const double* tree, Py_ssize_t node) noexcept nogil:
    cdef double total = 0
    while node:
        total += tree[node]
        node &= node - 1
    return total
