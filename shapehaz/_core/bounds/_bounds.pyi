from ..arrays import Floats

def may_rule_out(
    edges: Floats, failures: Floats, at_risk: Floats, shapes: tuple[str, ...]
) -> bool: ...
def raise_floor(
    x: Floats,
    y: Floats,
    starts: Floats,
    centres: Floats,
    ends: Floats,
    means: Floats,
    times: Floats,
    floor: Floats,
) -> None: ...
