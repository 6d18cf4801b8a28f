from ..arrays import Floats, Indices, Ints
from .binned import BinnedLikelihood
from .laplace import Family

class LinearFamily(Family):
    def __init__(
        self,
        likelihood: BinnedLikelihood,
        dictionary: Floats,
        terms: Indices,
        centres: Floats,
        precisions: Floats,
        bands: Floats | None = None,
        first_spline: Ints | None = None,
        splines: Floats | None = None,
        offset: Floats | None = None,
    ) -> None: ...

class RootFamily(Family):
    def __init__(
        self, likelihood: BinnedLikelihood, basis: Floats, centres: Floats, precisions: Floats
    ) -> None: ...
