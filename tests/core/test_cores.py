"""The count of threads obeys the limits of the user, of threadpoolctl and of a container."""

import math
import os
import sys
from types import ModuleType

import numpy as np
import pytest
import threadpoolctl

import shapehaz as sh
from shapehaz._core import cores
from shapehaz._inference.resampling import resample


@pytest.fixture
def _four_cores(monkeypatch):
    monkeypatch.setattr(cores, "_cores", lambda: 4)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    with threadpoolctl.threadpool_limits(4):
        yield


@pytest.mark.usefixtures("_four_cores")
def test_the_usual_limits_hold(monkeypatch):
    assert cores.allowed_threads() == 4
    if threadpoolctl.threadpool_info():  # it cannot control Apple's BLAS
        with threadpoolctl.threadpool_limits(1):
            assert cores.allowed_threads() == 1
    assert set(resample(lambda rng: cores.allowed_threads(), 40, 0, 2, False)) == {1}
    for value, count in (("2", 2), ("3,1", 3), ("99", 4), ("many", 4)):
        monkeypatch.setenv("OMP_NUM_THREADS", value)
        assert cores.allowed_threads() == count


@pytest.mark.usefixtures("_four_cores")
def test_threadpoolctl_2_has_no_controller_and_its_limits_hold(monkeypatch):
    old, pools = ModuleType("threadpoolctl"), [{"user_api": "blas", "num_threads": 3}]
    old.threadpool_info = lambda: pools
    monkeypatch.setitem(sys.modules, "threadpoolctl", old)
    time = np.random.default_rng(0).exponential(size=250_000)
    assert sh.StepHazard("increasing").fit(time).hazard(1) == pytest.approx(1, rel=0.05)
    assert cores.allowed_threads() == 3
    pools.append({"user_api": "openmp", "num_threads": 2})
    assert cores.allowed_threads() == 2
    monkeypatch.setitem(sys.modules, "threadpoolctl", None)  # as when its import is blocked
    assert cores.allowed_threads() == 4


def process_in(folder, version, group, root, quotas):
    """Lay out /proc/self and one hierarchy of control groups, with a quota for some groups."""
    mount = folder / "control groups"
    for name, quota in quotas.items():
        (mount / name).mkdir(parents=True, exist_ok=True)
        if version == 1:
            (mount / name / "cpu.cfs_quota_us").write_text(f"{quota or -1}\n")
            (mount / name / "cpu.cfs_period_us").write_text("100000\n")
        else:
            (mount / name / "cpu.max").write_text(f"{quota or 'max'} 100000\n")
    own = f"3:cpu,cpuacct:{group}\n2:cpuset:/other\n0::/" if version == 1 else f"0::{group}"
    source = "cgroup cgroup rw,cpu,cpuacct" if version == 1 else "cgroup2 cgroup2 rw"
    (folder / "cgroup").write_text(own + "\n")
    point = str(mount).replace("\\", r"\134").replace(" ", r"\040")
    (folder / "mountinfo").write_text(
        f"20 1 8:1 / / rw - ext4 /dev/sda rw\n37 20 0:33 {root} {point} rw shared:9 - {source}\n"
    )
    return folder


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("group", "root", "quotas", "expected"),
    [
        ("/", "/", {".": 150_000}, 1.5),
        ("/", "/", {".": None}, math.inf),
        ("/a/b", "/", {".": None, "a": None, "a/b": 50_000}, 0.5),
        ("/a/b", "/", {"a": 200_000, "a/b": None, "other": 100_000}, 2),
        ("/a/b", "/", {"a": 200_000, "a/b": 600_000}, 2),
        ("/docker/x", "/docker/x", {".": 300_000}, 3),
        ("/docker/x/job", "/docker/x", {".": 300_000, "job": 100_000}, 1),
        ("/", "/docker/x", {".": 300_000}, 3),
        ("/a", "/", {"a": "unreadable"}, math.inf),
    ],
)
def test_the_least_quota_of_a_group_and_its_ancestors_holds(
    tmp_path, version, group, root, quotas, expected
):
    assert cores._cpu_quota(process_in(tmp_path, version, group, root, quotas)) == expected


def test_a_system_without_control_groups_has_no_quota(tmp_path):
    assert cores._cpu_quota(tmp_path) == math.inf


@pytest.mark.parametrize(("quota", "expected"), [(0.5, 1), (2.5, 3), (math.inf, 6)])
def test_a_quota_is_rounded_up_to_whole_cores(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(cores, "_cpu_quota", lambda _: quota)
    assert cores._cores() == expected
