"""The rule that marks a shortfall, and the match of the studies with the manual's pages."""

import importlib
import importlib.util
import re
import sys

import numpy as np
import pytest
from scipy import stats
from support.folders import DOCS, ROOT

PAGES = "".join(
    page.read_text("utf-8")
    for pattern in ("papers.md", "accuracy.md", "coverage*.md")
    for page in (DOCS / "validation").glob(pattern)
)


def from_benchmarks(name):
    """Import without the root on the path, where the sources would hide an installed shapehaz."""
    if "benchmarks" not in sys.modules:
        spec = importlib.util.spec_from_file_location(
            "benchmarks", ROOT / "benchmarks/__init__.py"
        )
        sys.modules["benchmarks"] = importlib.util.module_from_spec(spec)
    return importlib.import_module(f"benchmarks.{name}")


cells, reproduce = from_benchmarks("studies.cells"), from_benchmarks("reproduce")


def test_each_table_has_one_mark_and_each_mark_one_table():
    marks = re.findall(r"^<!-- table: (.*) -->\n\n\|", PAGES, re.MULTILINE)
    assert sorted(marks) == sorted(name for _, name, _ in reproduce.makers("TABLES"))
    assert len(marks) == len(set(marks)) == PAGES.count("<!-- end of table -->")


def test_each_figure_is_drawn_by_a_study_and_shown_once():
    shown = re.findall(r"\(\.\./images/(\w+)\.png\)", PAGES)
    assert sorted(shown) == sorted(name for _, name, _ in reproduce.makers("FIGURES"))
    assert all((DOCS / "images" / f"{name}.png").exists() for name in shown)


def test_the_pages_commands_rebuild_every_table():
    commands = re.findall(r"`python -m benchmarks\.reproduce ([^`]+)`", PAGES)
    named, tables = set(" ".join(commands).split()), reproduce.makers("TABLES")
    assert named <= {x for study, name, _ in tables for x in (study, name)}
    assert all(named & {study, name} for study, name, _ in tables)


def test_the_tables_of_the_field_conditions_are_marked_by_the_rule():
    study, report = from_benchmarks("studies.coverage"), from_benchmarks("report")
    for name, check in zip(study.TABLES, study.CHECKS.values(), strict=True):
        for text in (text for row in report.read_table(name) for text in row[1:]):
            figure, warned = re.fullmatch(r"\**([\d.]+).*?(?: w(\d+))?", text).groups("0")
            shares = float(figure) / 100, check.n_samples, float(warned) / 100
            assert text.startswith(cells.marked(*shares, is_test=check.is_test)), (name, text)


def test_an_unknown_name_is_refused_before_anything_runs():
    with pytest.raises(SystemExit, match="convx is no study, table or figure"):
        reproduce.main(["coverage", "convx"])


@pytest.mark.parametrize("count", [40, 100, 500, 2000])
def test_a_shortfall_misses_its_goal_and_fails_the_binomial_test(count):
    for errors in range(count // 4):
        share = 100 * errors / count
        is_real = stats.binom.sf(errors - 1, count, 0.05) < 0.01
        assert cells.falls_short(100 - share, count) == (share > 8 and is_real)
        assert cells.falls_short(share, count, is_test=True) == (share > 7 and is_real)


def test_the_overview_states_the_rules_thresholds():
    rows = re.findall(
        r"^\| ([\d,]+) \| \d\.\d \| (\d\d\.\d) \| (\d+\.\d) \|$", PAGES, re.MULTILINE
    )
    assert rows
    for samples, least, most in rows:
        count = int(samples.replace(",", ""))
        assert [cells.falls_short(float(least) - x, count) for x in (0, 0.1)] == [False, True]
        assert [cells.falls_short(float(most) + x, count, True) for x in (0, 0.1)] == [False, True]


@pytest.mark.parametrize(
    ("misses", "warned", "is_test", "expected"),
    [
        (5, 0, False, "95.0 (0.5)"),
        (10, 4, False, "90.0 (0.5)"),
        (20, 49, False, "**80.0 ✗** (0.5) w49"),
        (20, 50, False, "**80.0** (0.5) w50"),
        (20, 0, True, "**20.0 ✗** (0.5)"),
    ],
)
def test_a_cell_tells_an_announced_shortfall_from_a_silent_one(misses, warned, is_test, expected):
    place = np.arange(100)
    outcomes = np.column_stack([place >= misses, np.full(100, 0.5), place < warned])
    assert cells.cell(outcomes, is_test) == expected
    # A second answer from each sample is no further evidence.
    assert cells.cell(np.stack([outcomes] * 2, axis=-1), is_test) == expected
