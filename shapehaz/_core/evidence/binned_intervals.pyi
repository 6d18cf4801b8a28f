from ..arrays import Floats, Ints
from .binned import BinnedLikelihood

class BinnedIntervals(BinnedLikelihood):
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
