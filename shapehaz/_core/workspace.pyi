from collections.abc import Callable

HAS_THREADS: bool

def run_in_threads(task: Callable[[int], object], n_parts: int) -> None: ...

class Workspace: ...
