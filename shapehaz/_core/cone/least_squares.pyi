from ..arrays import Floats
from .criterion import Criterion

class LeastSquares(Criterion):
    def __init__(self, edges: Floats, jumps: Floats) -> None: ...
