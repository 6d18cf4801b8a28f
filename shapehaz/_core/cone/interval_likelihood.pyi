from ..arrays import Floats, Indices
from .likelihood import Likelihood

class IntervalLikelihood(Likelihood):
    def __init__(
        self,
        edges: Floats,
        failures: Floats,
        at_risk: Floats,
        total_weight: float,
        lower: Indices,
        upper: Indices,
        weight: Floats,
        risk: Floats | None = None,
    ) -> None: ...
