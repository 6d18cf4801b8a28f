import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import samples
from support.estimators import ESTIMATORS
from support.marks import allows_poor_coverage, allows_wrong_shape

import shapehaz as sh


def resampled(**options):
    aircraft, options = sh.datasets.load("aircraft"), {"n_resamples": 70, "rng": 5, **options}
    steps = sh.StepHazard("decreasing").fit(aircraft)
    return [
        *steps.confidence_interval(50, method="subsampling", **options),
        sh.NPMLE().fit(sh.datasets.load("baboon")).confidence_band(**options).critical_value,
        sh.monotone_hazard_test(aircraft, shape="decreasing", **options).pvalue,
    ]


@allows_poor_coverage
def test_resampling_depends_on_the_seed_alone(capsys):
    assert resampled() == resampled(n_jobs=3, progress=True)
    assert resampled()[0] == resampled(rng=np.random.default_rng(5))[0]
    assert "70/70" in capsys.readouterr().err
    assert resampled() != resampled(rng=6)
    with pytest.raises(ValueError, match="n_jobs"):
        resampled(n_jobs=0)


@allows_poor_coverage
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["multiprocessing", "loky", "sequential"])
def test_resampling_on_other_backends(backend):
    with joblib.parallel_config(backend=backend):
        other = resampled(n_jobs=2)
    assert other == resampled()


@allows_poor_coverage
def test_resampling_on_a_dask_cluster():
    from dask.distributed import Client, LocalCluster

    with (
        warnings.catch_warnings(action="ignore"),
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        distributed = resampled(n_jobs=-1)
        assert client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks) > 0
    assert distributed == resampled()


@allows_poor_coverage
@allows_wrong_shape
def test_concurrent_fits_equal_serial_ones():
    rng = np.random.default_rng(0)
    plain = sh.Lifetimes(rng.weibull(2, 5000), rng.random(5000) < 0.7)
    jobs = [(make, plain) for make in ESTIMATORS]
    jobs += [
        (make, samples.interval_censored(seed))
        for make in (sh.NPMLE, sh.ConvexHazard)
        for seed in (0, 4)
    ]

    def run(job):
        return job[0]().fit(job[1]).table(confidence_level=None)["survival"]

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(run, jobs * 3)), list(map(run, jobs)) * 3)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    "fit",
    [
        "sh.NPMLE(method='em', max_iter=10**12).fit(sh.Lifetimes.from_intervals(x, x + 0.1))",
        "sh.ConvexHazard(method='grid', grid_size=10**6).fit(x)",
    ],
)
def test_ctrl_c_stops_a_long_fit(fit):
    code = (
        "import signal, numpy as np, shapehaz as sh\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"x = np.random.default_rng(0).random(10**5)\nprint(flush=True)\n{fit}"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        try:
            child.stdout.readline()
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
