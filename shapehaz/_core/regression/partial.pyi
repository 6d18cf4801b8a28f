from ..arrays import Floats, Indices
from ..workspace import Workspace

class PartialLikelihood(Workspace):
    def __init__(
        self,
        x: Floats,
        failed: Floats,
        first: Indices,
        after: Indices,
        by_entry: Indices,
        is_efron: bool,
    ) -> None: ...
    def expect(self, risk: Floats, emphasis: Floats | None = None) -> tuple[float, Floats]: ...
    def centre_squares(self, risk: Floats) -> Floats: ...
