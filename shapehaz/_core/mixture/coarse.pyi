from ..workspace import Workspace

class CoarseLevel(Workspace):
    def __init__(self, n_nodes: int) -> None: ...
