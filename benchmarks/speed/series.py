"""One job at each of its sizes, for us and for as long as each peer keeps up."""

import math
from collections.abc import Iterable, Mapping

from .job import OURS, Job, Peer
from .turns import Entrant, Timing, Worker, take_turns

PEER_LIMIT = 20  # seconds, for one call
MOST_TURNS, TURN_BUDGET = 5, 1.5
# Answers this close are the same. For a log-likelihood it is our default tolerance at 10**7 rows.
AGREEMENT = 0.01
LARGEST_FOR_PEERS = 10**6

# By contender and number of rows, a timing or why there is none.
Series = dict[str, dict[int, Timing | str]]


def measure(job: Job, sizes: Iterable[int], workers: Mapping[str, Worker]) -> Series:
    series: Series = {name: {} for name in (OURS, *(peer.name for peer in job.peers))}
    for n in sizes:
        entrants = {OURS: Entrant(workers[OURS], OURS)}
        for peer in job.peers:
            past = series[peer.name]
            if n > LARGEST_FOR_PEERS or any(isinstance(each, str) for each in past.values()):
                continue
            if _expected_seconds(peer, past) > PEER_LIMIT:
                past[n] = "not run"
            else:
                least = 1 if past else 2  # as its very first call may import
                entrants[peer.name] = Entrant(workers[peer.name], peer.name, PEER_LIMIT, least)
        found = take_turns(job.name, n, entrants, most_turns=MOST_TURNS, budget=TURN_BUDGET)
        for name, timing in found.items():
            series[name][n] = timing if job.answer is None else _checked(timing, found[OURS])
    return series


def _expected_seconds(peer: Peer, past: Mapping[int, Timing | str]) -> float:
    """Extrapolate to ten times the last rows."""
    times = [each.seconds for each in past.values() if isinstance(each, Timing)]
    growth = max(peer.growth, times[-1] / times[-2]) if len(times) > 1 else peer.growth
    return times[-1] * growth if times else 0.0


def _checked(theirs: Timing | str, ours: Timing | str) -> Timing | str:
    """A peer's time counts only if it reached our answer."""
    if theirs is ours or isinstance(theirs, str) or isinstance(ours, str):
        return theirs
    if math.isclose(theirs.answer, ours.answer, rel_tol=0, abs_tol=AGREEMENT):
        return theirs
    return f"another answer ({theirs.answer - ours.answer:+.2g})"
