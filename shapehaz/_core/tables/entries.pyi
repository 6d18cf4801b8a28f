from ..arrays import Floats

def add_entries(
    edges: Floats, failures: Floats, at_risk: Floats, entry: Floats, start: float
) -> tuple[Floats, Floats, Floats]: ...
