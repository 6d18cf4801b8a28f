from ..arrays import Floats
from .mixture import Mixture

class Increments(Mixture):
    def gains(self) -> Floats: ...
