"""Efron's (1977) sums over d tied failures, which take their risk D out of S in equal parts.

The k-th sees the risk S - c D, with c = k / d. A fraction of a failure comes last.
"""


cdef struct TieSums:
    double inverse[2]  # the sums of c**j / (S - c D)
    double square[3]  # and of c**j / (S - c D)**2


cdef inline void add_term(
    TieSums* sums, LogSum* logs, double weight, double share, double risk
) noexcept nogil:
    cdef double per_risk = 1 / risk, term = weight * per_risk
    add_log(logs, weight, risk)
    sums.inverse[0] += term
    sums.inverse[1] += term * share
    sums.square[0] += term * per_risk
    sums.square[1] += term * per_risk * share
    sums.square[2] += term * per_risk * share * share


cdef inline void add_tie(
    TieSums* sums, LogSum* logs, double count, double each, double failing, double others
) noexcept nogil:
    """Here D is `failing`, S - D is `others`, and every failure has the weight `each`.

    Terms are counted from the last, where they change fastest. Far from it a run of them is summed
    by the three-point Gauss rule for equal spacing, to 12 digits, so that any count is quick.
    """
    cdef double fraction = count - (ceil(count) - 1), left = fraction + 1
    cdef double run, reach, side, at, weight
    cdef int node
    at = fraction / count
    add_term(sums, logs, each * fraction, 1 - at, others + at * failing)
    cdef double remaining = ceil(count) - 1
    while remaining > 0:
        run = min(floor(left / 32), remaining)
        if run < 4:
            run = 1
            add_term(sums, logs, each, 1 - left / count, others + left / count * failing)
        else:
            reach = sqrt((3 * run * run - 7) / 20)
            side = run * (run * run - 1) / (24 * reach * reach)
            for node in range(-1, 2):
                at = (left + (run - 1) / 2 + node * reach) / count
                weight = each * (side if node else run - 2 * side)
                add_term(sums, logs, weight, 1 - at, others + at * failing)
        left, remaining = left + run, remaining - run
