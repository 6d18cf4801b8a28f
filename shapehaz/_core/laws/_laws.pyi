from ..arrays import Floats

EXTREME_VALUE: int
NORMAL: int
LOGISTIC: int
GAMMA: int
GOMPERTZ: int

def law_values(family: int, a: Floats, b: Floats, y: Floats) -> Floats: ...
def sum_points(
    family: int,
    a: float,
    b: float,
    y: Floats,
    failures: Floats,
    leaving: Floats,
    by_row: Floats | None = None,
) -> Floats: ...
def sum_spans(
    family: int,
    a: float,
    b: float,
    left: Floats,
    right: Floats,
    weight: Floats,
    is_poisson: bool,
    by_row: Floats | None = None,
) -> Floats: ...
