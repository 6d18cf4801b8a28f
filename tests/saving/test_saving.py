import copy
import json
import os
import re
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_equal
from support import samples
from support.estimators import ESTIMATORS
from support.marks import allows_poor_coverage
from support.references import fit_example
from support.regression import every_baseline, every_kind, regress, sample
from support.saved import ESTIMATES, FITS, INTERVALS, answers_of

import shapehaz as sh
from shapehaz._fits import document
from shapehaz._util import files

VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.json"


def assert_reloads(fit, path, queries=ESTIMATES | INTERVALS):
    fit.save(path)
    saved, loaded = path.read_bytes(), sh.load(path)
    assert type(loaded) is type(fit)
    assert loaded.summary() == fit.summary()
    assert_equal(answers_of(loaded, queries), answers_of(fit, queries))
    public = [{k: v for k, v in vars(each).items() if k[-1] == "_"} for each in (loaded, fit)]
    assert_equal(*public)
    loaded.save(path)
    assert path.read_bytes() == saved
    return loaded


@pytest.mark.parametrize("name", FITS)
def test_every_answer_is_the_same(name, path):
    assert_reloads(FITS[name](), path)
    assert not re.search(r'"_|shapehaz\.|Curve|Subject', path.read_text())


@every_baseline
@every_kind
def test_every_regression(baseline, kind, path):
    assert_reloads(regress(baseline, *sample(kind, 50)), path)


@pytest.mark.parametrize("draw", [samples.right_censored, samples.entered_late])
@pytest.mark.parametrize("count", [57, pytest.param(1500, marks=pytest.mark.slow)])
def test_hard_samples(draw, count, path):
    for seed in range(count):
        data = draw(seed, 100)
        try:
            fit = samples.fit_quietly(ESTIMATORS[seed % len(ESTIMATORS)](), data)
        except ValueError:
            continue
        t = fit.table(confidence_level=None)["time"][[3, 11]]
        assert_reloads(fit, path, dict.fromkeys(("survival", "confidence_interval"), (t,)))


@allows_poor_coverage
def test_bands_plots_and_a_start(path):
    fit = fit_example(sh.NPMLE(method="em", start=lambda t: t / 2000), "baboon")
    fit.save(path)
    assert_equal(
        *(vars(each.confidence_band(n_resamples=20, rng=0)) for each in (sh.load(path), fit))
    )
    assert sh.load(path).fit(sh.datasets.load("baboon")).convergence_ == fit.convergence_
    fit = fit_example(sh.StepHazard("decreasing"), "gbsg")  # which the data contradict
    drawn = (each.plot(ax=Figure().subplots()).lines for each in (assert_reloads(fit, path), fit))
    assert_equal(*([line.get_xydata() for line in lines] for lines in drawn))


@pytest.mark.parametrize("name", FITS)
def test_version_1_still_opens(name):
    """These files must never be rewritten."""
    expected = json.loads((VERSION_1 / "answers.json").read_text())[name]
    fit = sh.load(VERSION_1 / f"{name.replace(' ', '_')}.json")
    found = answers_of(fit, ESTIMATES | INTERVALS)
    for query, values in expected.items():
        # Intervals are worked out afresh from the data, to a solver's tolerance.
        tolerance = 1e-3 if query in INTERVALS else 1e-10
        if query in INTERVALS and name in (
            "ProportionalHazards with steps",
            "ProportionalHazards at",
        ):
            tolerance = 0.2  # they borrow from an adaptive fit, which a release may improve
        assert_allclose(found[query], np.array(values, float), tolerance)


@pytest.mark.filterwarnings("ignore:2 failures at time 0")
def test_the_draws_of_version_1_keep_their_own_normals():
    """The jump at 0 and the coefficients' error are drawn afresh. These are 0.2.0's intervals."""
    fit = sh.load(VERSION_1 / "adaptive_baseline_with_failures_at_0.json")
    assert_allclose(fit.survival_interval(5), [0.38315, 0.86765], 0.005)
    assert_allclose(fit.confidence_interval(5), [0.014494, 0.138464], 0.005)


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def fail(descriptor):
        raise OSError(28, "No space left on device")

    path.write_text("precious")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match=r"No space.*fit\.json"):
        FITS["NPMLE"]().save(path)
    with pytest.raises(sh.NotFittedError):
        sh.NPMLE().save(path)
    with pytest.raises(TypeError, match="subclass"):
        type("Mine", (sh.NPMLE,), {})().fit([1, 2]).save(path)
    monkeypatch.setattr(document, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="over the limit"):
        FITS["NPMLE"]().save(path)
    assert [each.read_text() for each in path.parent.iterdir()] == ["precious"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "not JSON"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: '{"time": [1, 2]}', "not a fit"),
        (lambda text: text.replace('"version":2', '"version":3'), "version 3.*upgrade"),
        (lambda text: text.replace("bathtub", "unimodal"), "edited"),
        (lambda text: text.replace("0.0,", "NaN,"), "edited"),
        (lambda text: text + " " * 2**20, "larger than the limit"),
    ],
)
def test_a_bad_file_gets_a_clear_error(change, complaint, path, monkeypatch):
    monkeypatch.setattr(document, "MOST_BYTES", 2**20)
    FITS["StepHazard"]().save(path)
    path.write_text(change(path.read_text()))
    with pytest.raises(ValueError, match=rf"Cannot load .*fit\.json.*{complaint}"):
        sh.load(path)


def test_spacing_and_the_order_of_keys_do_not_matter(path):
    (fit := FITS["StepHazard"]()).save(path)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=2, sort_keys=True))
    assert sh.load(path).summary() == fit.summary()


def damaged(content, rng):
    """Change one value anywhere, and mend the checksum."""
    content = parent = copy.deepcopy(content)
    key = ("fit", "fit", "data", "parameters", rng.choice(list(content)))[rng.integers(5)]
    while isinstance(child := parent[key], dict | list) and child and rng.random() < 0.9:
        parent, key = (
            child,
            rng.choice(list(child)) if type(child) is dict else rng.integers(len(child)),
        )
    odd = [
        None,
        True,
        "inf",
        "-inf",
        "bathtub",
        [],
        {},
        [[]],
        0,
        -1,
        2,
        0.5,
        1e-300,
        1e300,
        10**400,
    ]
    near = [child[1:], child[::-1], child * 2] if type(child) is list else []
    near += [-child, child * 1.5, child * 1e9] if type(child) is float else []
    choices = near if near and rng.random() < 0.6 else odd
    parent[key] = choices[rng.integers(len(choices))]
    if rng.random() < 0.05:
        del parent[key]
    return content | {"checksum": document.checksum(content)}


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("count", [40, pytest.param(1500, marks=pytest.mark.slow)])
def test_a_forged_file_is_refused_or_answers(name, count, path):
    content = json.loads((VERSION_1 / f"{name.replace(' ', '_')}.json").read_text())
    del content["checksum"]
    refused = 0
    for seed in range(count):
        path.write_text(json.dumps(damaged(content, np.random.default_rng(seed))))
        try:
            fit = sh.load(path)
        except ValueError as error:
            refused += str(error).startswith("Cannot load")
            continue
        with warnings.catch_warnings(action="ignore"):
            answers_of(fit, ESTIMATES | {"confidence_interval": (0.5,)})
    assert refused > count / 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs unnamed files")
@pytest.mark.parametrize(
    ("name", "has_unnamed_files"), [("SIGTERM", False), ("SIGHUP", False), ("SIGKILL", True)]
)
def test_a_signal_leaves_no_hidden_copy(name, has_unnamed_files, path):
    if has_unnamed_files and not (unnamed := files._unnamed_file(path.parent)):
        pytest.skip("this file system has no unnamed files")
    elif has_unnamed_files:
        unnamed.close()
    script = f"""
import os, signal, sys, shapehaz
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # which nohup would have ignored
if not {has_unnamed_files}:
    del os.O_TMPFILE
os.fsync = lambda descriptor: os.kill(os.getpid(), signal.{name})
shapehaz.NPMLE().fit([1, 2]).save(sys.argv[1])
"""
    ended = subprocess.run([sys.executable, "-c", script, path], cwd=path.parent, check=False)
    assert ended.returncode == -getattr(signal, name)
    assert {each.name for each in path.parent.iterdir()} <= {path.name}
