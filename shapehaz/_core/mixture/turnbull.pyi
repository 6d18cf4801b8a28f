from ..arrays import Floats, Indices, Ints

def innermost_intervals(
    left: Floats, right: Floats, closed_left: bool
) -> tuple[Floats, Ints, Ints, Indices]: ...
