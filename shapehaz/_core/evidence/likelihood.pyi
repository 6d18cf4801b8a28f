from ..arrays import Floats, Ints

class Likelihood:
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
    def __call__(self, logs: Floats) -> float: ...
