from ..arrays import Floats, Ints
from .binned import BinnedLikelihood
from .laplace import Family

FORMS: tuple[str, ...]

class CompetingCauses(Family):
    def __init__(
        self,
        likelihood: BinnedLikelihood,
        times: Floats,
        forms: Ints,
        centres: Floats,
        precisions: Floats,
    ) -> None: ...
