from ..arrays import Floats

def may_rule_out(
    edges: Floats, failures: Floats, at_risk: Floats, shapes: tuple[str, ...]
) -> bool: ...
