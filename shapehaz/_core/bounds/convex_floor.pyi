from ..arrays import Floats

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
