from typing import final

from ..arrays import Floats, Indices, Ints

@final
class BinnedLikelihood:
    @property
    def n_bins(self) -> int: ...
    def __init__(
        self,
        failures: Floats,
        exposure: Floats,
        widths: Floats,
        first: Ints,
        last: Ints,
        head: Floats,
        tail: Floats,
        weight: Floats,
        risk: Floats,
    ) -> None: ...
    def copy(self) -> BinnedLikelihood: ...
    def __call__(self, logs: Floats) -> float: ...

@final
class Family:
    @property
    def log_evidence(self) -> Floats: ...
    @property
    def log_hazards(self) -> Floats: ...
    def __init__(
        self,
        likelihood: BinnedLikelihood,
        values: Floats,
        columns: Indices,
        base: Floats,
        penalties: Floats,
        strengths: Floats,
    ) -> None: ...
    def deviations(self, models: Indices, normals: Floats) -> Floats: ...

def project(hazards: Floats, exposure: Floats, rises_first: bool, may_turn: bool) -> None: ...
def log_hazards_at(times: Floats, nodes: Floats, logs: Floats, tails: Floats) -> Floats: ...
def times_reaching(
    targets: Floats, start: float, nodes: Floats, logs: Floats, tails: Floats, running: Floats
) -> Floats: ...
def piece_means(nodes: Floats, logs: Floats, hazards: Floats) -> Floats: ...
