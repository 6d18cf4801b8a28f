from .arrays import Floats

def coarsen(
    edges: Floats, mass: Floats, at_risk: Floats | None
) -> tuple[Floats, Floats, Floats | None]: ...
