from ..arrays import Floats, Ints

def innermost_intervals(
    left: Floats, right: Floats, closed_left: bool
) -> tuple[Ints, Ints, Ints, Ints]: ...
