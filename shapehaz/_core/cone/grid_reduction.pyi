from ..arrays import Floats
from .cone import Cone
from .criterion import Criterion

def reduce_on_grid(
    cone: Cone, criterion: Criterion, grid: Floats, refine: bool, tol: float, max_iter: int
) -> tuple[float, bool, int]: ...
