from ..arrays import Floats

def coarsen(
    edges: Floats, mass: Floats, knots: Floats, at_risk: Floats | None = None
) -> tuple[Floats, Floats, Floats]: ...
