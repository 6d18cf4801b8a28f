from .mixture import Mixture

METHODS: tuple[str, ...]
RULES: tuple[str, ...]

def certify(mixture: Mixture) -> tuple[float, float]: ...
def maximise(
    mixture: Mixture,
    method: str,
    rule: str,
    tol: float,
    max_iter: int,
    is_warm: bool,
    history: list[tuple[float, float]] | None = None,
) -> tuple[float, bool, int, float]: ...
