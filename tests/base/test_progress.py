"""The bar of ``progress=True``, and the command's line."""

import io
import re
import sys
import threading
from contextvars import copy_context

import numpy as np
import pytest
from matplotlib.figure import Figure

import shapehaz as sh
from shapehaz._cli import main
from shapehaz._util import progress

pytestmark = pytest.mark.filterwarnings("ignore::shapehaz.CoverageWarning")

GBSG, THERAPY = sh.datasets.load("gbsg"), {"therapy": sh.datasets.labels("gbsg")}
AIRCRAFT, VISITS = sh.datasets.load("aircraft"), sh.datasets.load("cosmesis")
TRUNCATED = sh.Lifetimes([1, 2, 3, 4, 5], entry=[0, 0, 1, 1.5, 2], cutoff=[3, 4, 5, 6, 6])
ROWS, TIMES = np.arange(len(VISITS)), [10, 20, 30]
STEPS = r"[1-9]\d*step "


def compared():
    return sh.compare_groups(VISITS, groups=ROWS % 4)


# Each call, and what its bar ends on.
CALLS = {
    "truncated NPMLE": (lambda **o: sh.NPMLE().fit(TRUNCATED, **o).mass_, STEPS),
    "bathtub": (lambda **o: sh.StepHazard("bathtub").fit(VISITS, **o).hazard(TIMES), STEPS),
    "convex": (lambda **o: sh.ConvexHazard().fit(VISITS, **o).hazard(TIMES), STEPS),
    "adaptive": (lambda **o: sh.AdaptiveHazard().fit(VISITS, **o).hazard(TIMES), STEPS),
    "Cox": (lambda **o: sh.ProportionalHazards().fit(GBSG, covariates=THERAPY, **o).coef_, STEPS),
    "accelerated": (
        lambda **o: sh.AcceleratedLife().fit(GBSG, covariates=THERAPY, **o).coef_,
        STEPS,
    ),
    "causes": (
        lambda **o: sh.CompetingRisks().fit(VISITS, cause=ROWS % 2, **o).survival(TIMES),
        STEPS,
    ),
    "a law's interval": (
        lambda **o: sh.ParametricHazard().fit(VISITS).quantile_interval(0.1, **o),
        STEPS,
    ),
    "NPMLE's table": (lambda **o: sh.NPMLE().fit(VISITS).table(TIMES, **o), "3/3 .*interval"),
    "two given ages": (
        lambda **o: sh.NPMLE().fit(VISITS).survival_interval(TIMES, given=[5, 5, 12], **o),
        "3/3 .*interval",
    ),
    "convex intervals": (
        lambda **o: sh.ConvexHazard().fit(AIRCRAFT).confidence_interval([30, 90], **o),
        "2/2 .*interval",
    ),
    "profile's plot": (
        lambda **o: (
            sh.ConvexHazard()
            .fit(AIRCRAFT)
            .plot_profile([30, 90], ax=Figure().subplots(), **o)
            .lines[0]
            .get_ydata()
        ),
        "2/2 ",
    ),
    "terms": (
        lambda **o: sh.ProportionalHazards().fit(GBSG, covariates=THERAPY).term_tests(**o),
        "2/2 .*test",
    ),
    "reading": (lambda **o: sh.read_lifetimes(io.StringIO("time\n3\n5"), **o).time, STEPS),
    "ranking": (lambda **o: dict(sh.rank_laws(VISITS, **o)), "6/6 .*law"),
    "robust log-rank": (
        lambda **o: sh.logrank_test(GBSG, groups=THERAPY["therapy"], robust=True, **o).pvalue,
        "2/2 .*group",
    ),
    "pairs": (lambda **o: compared().pairwise_tests(**o), "6/6 .*pair"),
    "contrasts": (lambda **o: compared().mean_difference(30, **o), "3/3 .*group"),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_bar_counts_the_work_and_changes_no_result(name, capsys):
    call, ending = CALLS[name]
    shown = call(progress=True)
    bar = capsys.readouterr().err
    assert re.search(ending, bar.rpartition("\r")[2])
    assert bar.count("\n") == 1
    np.testing.assert_equal(call(), shown)
    assert not capsys.readouterr().err


def test_the_bar_of_a_report_names_its_stages(capsys):
    sh.report([3, 5, 8, 13, 21, 34], progress=True)
    assert re.search("fitting: .*ranking the .*0/6", capsys.readouterr().err, re.DOTALL)


def test_a_call_that_fails_leaves_no_bar(capsys):
    with pytest.raises(ValueError, match="missing"):
        sh.AdaptiveHazard().fit([1, np.nan], progress=True)
    capsys.readouterr()
    sh.rank_laws(VISITS, laws=["weibull"])
    assert not capsys.readouterr().err


def test_other_threads_count_but_never_wait_for_the_bars_lock(capsys):
    """An interrupted drawing leaves that lock held."""
    from tqdm.auto import tqdm

    with progress.progress_bar(True), progress.counting("row", 3) as advance, tqdm.get_lock():
        progress._display.get().bar.mininterval = 0
        other = threading.Thread(target=copy_context().run, args=(advance, 3), daemon=True)
        other.start()
        other.join(30)
        assert not other.is_alive()
    assert "3/3" in capsys.readouterr().err.rpartition("\r")[2]


def test_a_bar_needs_tqdm_and_nothing_else_does(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    sh.AdaptiveHazard().fit(VISITS)
    with pytest.raises(ImportError, match=r"\[progress\]"):
        sh.AdaptiveHazard().fit(VISITS, progress=True)


def test_the_commands_line_counts_within_a_stage(monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0)
    assert main(["fit", "--example", "cosmesis", "--model", "weibull"]) == 0
    assert "fitting, step 2..." in terminal.getvalue()
    assert main(["fit", "--example", "cosmesis", "--model", "npmle"]) == 0
    assert re.search(r"fitting, interval 2 of \d+\.\.\.", written := terminal.getvalue())
    sh.rank_laws(VISITS, laws=["weibull"])
    assert terminal.getvalue() == written
