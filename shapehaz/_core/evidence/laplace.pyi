from typing import final

from ..arrays import Floats, Indices
from .likelihood import Likelihood

@final
class Family:
    @property
    def log_evidence(self) -> Floats: ...
    @property
    def log_hazards(self) -> Floats: ...
    def __init__(
        self,
        likelihood: Likelihood,
        values: Floats,
        columns: Indices,
        base: Floats,
        penalties: Floats,
        strengths: Floats,
    ) -> None: ...
    def deviations(self, models: Indices, normals: Floats) -> Floats: ...
