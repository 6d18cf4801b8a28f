from .cone import Cone
from .criterion import Criterion

def reduce_support(
    cone: Cone,
    criterion: Criterion,
    tol: float,
    max_iter: int,
    cutoff: float = ...,
    ceiling: float = ...,
) -> tuple[float, float, float, int]: ...
