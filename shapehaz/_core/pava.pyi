from .arrays import Floats, Indices

def isotonic(
    total: Floats, weight: Floats, increasing: bool
) -> tuple[Indices, Floats, Floats]: ...
def fit_steps(
    edges: Floats, failures: Floats, exposure: Floats, increasing: bool
) -> tuple[Floats, Floats, float]: ...
def prefix_scores(
    failures: Floats,
    exposure: Floats,
    increasing: bool,
    last_failures: Floats | None = None,
    last_exposure: Floats | None = None,
) -> Floats: ...
def best_turn(failures: Floats, exposure: Floats, rises_first: bool) -> tuple[int, Indices]: ...
def are_level(first: float, second: float) -> bool: ...
