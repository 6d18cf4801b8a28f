from typing import final

from ..arrays import Floats, Indices

@final
class CauseRows:
    def __init__(
        self, starts: Indices, by_time: Indices, lower: Indices, upper: Indices
    ) -> None: ...
    def covered(self, mass: Floats) -> Floats: ...
    def spread(self, amounts: Floats) -> Floats: ...
    def newton_step(
        self, curvature: Floats, diagonal: Floats, gradient: Floats, tol: float, max_iter: int
    ) -> Floats: ...
