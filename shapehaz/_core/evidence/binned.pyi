from ..arrays import Floats
from ..workspace import Workspace

class BinnedLikelihood(Workspace):
    def __init__(self, failures: Floats, exposure: Floats) -> None: ...
