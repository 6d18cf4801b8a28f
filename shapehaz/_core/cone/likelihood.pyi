from ..arrays import Floats
from .criterion import Criterion

class Likelihood(Criterion):
    def __init__(
        self, edges: Floats, failures: Floats, at_risk: Floats, total_weight: float
    ) -> None: ...
