from ..workspace import Workspace
from .mixture import Mixture

class Newton(Workspace):
    def __init__(self, whole: Mixture, n_rows: int, is_warm: bool) -> None: ...
