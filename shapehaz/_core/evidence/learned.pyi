from ..arrays import Floats, Ints
from .binned import BinnedLikelihood
from .laplace import Family

class LearnedFamily(Family):
    def __init__(
        self,
        likelihood: BinnedLikelihood,
        curves: Floats,
        centres: Floats,
        precisions: Floats,
        first_spline: Ints,
        splines: Floats,
    ) -> None: ...
