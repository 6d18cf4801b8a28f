from typing import Self

from ..arrays import Floats, Ints
from ..workspace import Workspace

class Mixture(Workspace):
    def set_rows(
        self,
        n_cells: int,
        lower: Ints,
        upper: Ints,
        weight: Floats | None,
        cost: Floats | None = None,
    ) -> Self: ...
    def set_masses(self, mass: Floats) -> None: ...
    def masses(self) -> Floats: ...
