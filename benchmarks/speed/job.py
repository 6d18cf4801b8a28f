"""What is timed: a call of ours on a workload, and the peers' calls that do the same."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import Any, NamedTuple

OURS = "shapehaz"
SIZES = (100, 1000, 10_000, 100_000, 1_000_000)

Workload = Callable[[int, int], Sequence[Any]]
# A peer's call returns the way to find its answer, which is not timed.
Answer = Callable[[], float]


class Peer(NamedTuple):
    package: str
    call: Callable[..., Answer] | str  # a string names a function in peers.R
    growth: float = 15  # the least that its time is taken to grow by, for ten times the rows

    @property
    def is_in_r(self) -> bool:
        return isinstance(self.call, str)

    @property
    def name(self) -> str:
        return f"R's {self.package}" if self.is_in_r else self.package


class Job(NamedTuple):
    title: str
    workload: Workload  # from the number of rows and a seed, the arguments of every call
    call: Callable[..., Any]
    peers: Sequence[Peer] = ()
    sizes: Sequence[int] = SIZES
    # From our call's result, what a peer must match. None if the peers estimate otherwise.
    answer: Callable[[Any], float] | None = attrgetter("log_likelihood_")
    # Not timed, and run afresh before each call, which then takes its result alone.
    setup: Callable[..., Any] | None = None

    @property
    def name(self) -> str:
        return f"{self.title}, `{self.workload.__name__}`"

    def peer(self, name: str) -> Peer:
        return next(peer for peer in self.peers if peer.name == name)
