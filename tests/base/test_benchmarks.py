"""The benchmarks cover every estimator, and their driver outlasts its contenders."""

import ast
import importlib
import shutil
import sys
import warnings
from contextlib import closing
from functools import partial
from types import SimpleNamespace

import pytest
from support.folders import ROOT

import shapehaz as sh
from shapehaz.sklearn import HazardRegressor

PUBLIC = (getattr(sh, name) for name in sh.__all__ if name != "distributions")
ESTIMATORS = {HazardRegressor, *(each for each in PUBLIC if hasattr(each, "fit"))}

needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="The driver needs POSIX.")


@pytest.fixture(scope="module")
def bench():
    """The repository comes last on the path, where its sources hide no installed package."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "path", [*sys.path, str(ROOT)])
        names = (
            "report",
            "beside",
            *(f"speed.{x}" for x in ("__main__", "jobs", "series", "turns")),
        )
        modules = {x: importlib.import_module(f"benchmarks.{x}") for x in names}
    return SimpleNamespace(**{x.rpartition(".")[2].strip("_"): y for x, y in modules.items()})


def test_every_estimator_is_in_the_asv_suite():
    named = {
        node.attr if isinstance(node, ast.Attribute) else getattr(node, "id", None) or node.value
        for path in (ROOT / "benchmarks" / "suite").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute | ast.Name | ast.Constant)
    }
    assert len(ESTIMATORS) > 10
    assert not {each.__name__ for each in ESTIMATORS} - named


def test_every_estimator_is_in_the_table_of_growth(bench, monkeypatch):
    fitted = set()

    def noting(fit):
        return lambda self, *args, **kwargs: fitted.add(type(self)) or fit(self, *args, **kwargs)

    for estimator in ESTIMATORS:
        monkeypatch.setattr(estimator, "fit", noting(estimator.fit))
    for job in bench.jobs.JOBS.values():
        if {10**5, 10**6} <= set(job.sizes) and not job.setup:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                job.call(*job.workload(job.sizes[0], 0))
    assert fitted == ESTIMATORS


def test_jobs_have_distinct_names_by_which_the_cases_find_them(bench):
    assert len(bench.jobs.JOBS) == sum(map(len, bench.jobs.PARTS.values()))
    assert {name for name, _ in bench.beside.CASES} <= bench.jobs.JOBS.keys()


@needs_posix
def test_a_contender_that_is_slow_or_fails_loses_only_its_cell(bench, tmp_path):
    long, name = (
        "Mean differences of 200 groups, `cox_visits`",
        "Increasing steps, `weibull_censored`",
    )
    entrant, take_turns = (
        bench.turns.Entrant,
        partial(bench.turns.take_turns, most_turns=2, budget=1),
    )
    with closing(bench.turns.Worker(str(tmp_path))) as worker:
        found = take_turns(long, 10**5, {"slow": entrant(worker, "shapehaz", limit=0.001)})
        others = {"unknown": entrant(worker, "no such peer"), "sound": entrant(worker, "shapehaz")}
        found |= take_turns(name, 100, others)
    job = bench.jobs.JOBS[name]
    assert (found["slow"], found["unknown"]) == ("over 0.001 s", "failed")
    assert found["sound"].answer == job.call(*job.workload(100, 0)).log_likelihood_


@needs_posix
def test_peers_drop_out_and_the_page_shows_what_stands_out(bench, monkeypatch, tmp_path):
    def take_turns(name, n, entrants, **options):
        timings = {
            "shapehaz": (1e-3 + n * n * 1e-12, 0, 50 * n),
            "survival": (n * 2e-6, 0.001, 80 * n),
            "lifelines": (n * 1e-3, 0, 0),
            "R's survival": (1e-9, 0.5, 0),
        }
        return {key: bench.turns.Timing(*timings[key], "1.0") for key in entrants}

    shutil.copytree(ROOT / "docs" / "validation", tmp_path / "validation")
    monkeypatch.setattr(bench.report, "DOCS", tmp_path)
    monkeypatch.setattr(bench.series, "take_turns", take_turns)
    workers = dict.fromkeys(["shapehaz", "survival", "lifelines", "R's survival"])
    cox, logrank = bench.jobs.REGRESSION[0], bench.jobs.COMPARISONS[0]
    for part, job in (("regression", cox), ("comparisons", logrank)):
        bench.main.write_part(part, [(job, bench.series.measure(job, logrank.sizes, workers))])

    def rows(table):
        return {row[0]: row[1:] for row in bench.report.read_table(f"speed {table}")}

    assert rows("regression")["↳ lifelines"] == ["100 ms", "1 s", "10 s", "not run", ""]
    assert rows("regression")["↳ R's survival"] == ["another answer (+0.5)", "", "", "", ""]
    for job in (cox, logrank):
        small, larger, *_ = rows("beside the fastest peer")[job.name]
        assert (small, larger) == ("**5.0 times slower than survival**", "2.0 (survival)")
        assert rows("growth")[job.name] == ["**91.0**", "50", "80 (survival)"]
