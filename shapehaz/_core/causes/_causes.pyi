from typing import Self, final

from ..arrays import Floats, Indices

@final
class CauseRows:
    def __new__(
        cls, starts: Indices, by_time: Indices, lower: Indices, upper: Indices
    ) -> Self: ...
    def covered(self, mass: Floats) -> Floats: ...
    def spread(self, amounts: Floats) -> Floats: ...
    def newton_step(
        self, curvature: Floats, diagonal: Floats, gradient: Floats, tol: float, max_iter: int
    ) -> Floats: ...
