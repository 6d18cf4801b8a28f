from .mixture import Mixture
from .workspace import Workspace

class Newton(Workspace):
    def __init__(self, whole: Mixture, n_rows: int, is_warm: bool) -> None: ...
