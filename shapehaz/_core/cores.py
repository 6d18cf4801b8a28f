"""How many threads a large fit may use: the cores at hand, within every limit that is set."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

_MOST_THREADS = 8  # beyond which memory is the limit
_THIS_PROCESS = Path("/proc/self")
_IS_ALONE = ContextVar("is_alone", default=False)


def allowed_threads() -> int:
    if _IS_ALONE.get():
        return 1
    limits = [_MOST_THREADS, _cores(), *_threadpoolctl_limits()]
    with suppress(ValueError):
        limits.append(int(os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]))
    return max(min(limits), 1)


@contextmanager
def alone() -> Iterator[None]:
    """Start no threads from this one, which is one of several workers."""
    token = _IS_ALONE.set(True)
    try:
        yield
    finally:
        _IS_ALONE.reset(token)


def _threadpoolctl_limits() -> list[int]:
    """Its limits show in the libraries that it controls, of which some never use a second core."""
    module = sys.modules.get("threadpoolctl")
    if not hasattr(module, "threadpool_info"):
        return []
    pools = _pool_reader(module)()
    return [
        max(pool["num_threads"] or 1 for pool in pools if pool["user_api"] == api)
        for api in {pool["user_api"] for pool in pools}
    ]


@cache
def _pool_reader(threadpoolctl: Any) -> Any:
    """From version 3 on, a controller spares each call a search of the loaded libraries."""
    controller = getattr(threadpoolctl, "ThreadpoolController", None)
    return controller().info if controller else threadpoolctl.threadpool_info


def _cores() -> int:
    is_known = hasattr(os, "sched_getaffinity")
    count = len(os.sched_getaffinity(0)) if is_known else os.cpu_count() or 1
    return math.ceil(min(count, _cpu_quota(_THIS_PROCESS)))


@cache
def _cpu_quota(process: Path) -> float:
    """Return the cores' worth of time that a process's control groups allow it."""
    with suppress(OSError, ValueError):
        return min(map(_group_quota, _control_groups(process)), default=math.inf)
    return math.inf


def _control_groups(process: Path) -> Iterator[Path]:
    """Yield the folders of the process's groups and of their ancestors, whose quotas bind too."""
    groups = {}
    for line in (process / "cgroup").read_text(errors="replace").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in (process / "mountinfo").read_text(errors="replace").splitlines():
        mount, _, source = line.partition(" - ")
        if (own := groups.get(source.partition(" ")[0])) is not None:
            root, folder = map(_unescaped, mount.split()[3:5])
            # A container's mount starts at its own group, which it may know by another name.
            below = own.relative_to(root) if own.is_relative_to(root) else PurePosixPath()
            yield from (Path(folder, part) for part in (below, *below.parents))


def _unescaped(path: str) -> str:
    """Linux writes a mount's spaces and backslashes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _group_quota(folder: Path) -> float:
    """No quota is written "max" in version 2 of control groups, and -1 in version 1."""
    for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join((folder / x).read_text() for x in names).split())
            if quota > 0 and period > 0:
                return quota / period
    return math.inf
