"""The report: its words and figures, its recipe, and its page in a browser."""

import io
import json
import re
import shutil
import subprocess
import sys
import warnings
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot

import shapehaz as sh
from shapehaz._cli import main

HOSTILE = ["<script>alert(1)</script>", '"><img src=x>', r"$\nonsense$", "東京 & 'co'", "W" * 90]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Page(HTMLParser):
    def __init__(self, *arguments):
        super().__init__()
        assert main(["report", *arguments]) == 0
        self.tags, self.links, self.words, self.code = [], [], [], ""
        self.feed(Path("report.html").read_text("utf-8"))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)
        self.code += data * (self.tags[-1:] == ["code"])

    def run_recipe(self):
        names = {}
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            exec(self.code, names)
        pyplot.close("all")
        return names


def write_fleet(groups, size=40):
    rng = np.random.default_rng(0)
    site, dose = np.repeat(groups, size), rng.normal(size=size * len(groups)).round(2)
    time = 100 * rng.weibull(2, dose.size) * np.exp(-dose / 3)
    quoted = (name.replace('"', '""') for name in site)
    rows = [
        f'{t:.2f},{int(t < 120)},"{s}",{d},x\n' for t, s, d in zip(time, quoted, dose, strict=True)
    ]
    Path("fleet.csv").write_text("".join(["<b>hours,event,site,dose,memo\n", *rows]), "utf-8")
    return "fleet.csv", "--time", "<b>hours", "--by", "site"


@pytest.mark.parametrize("name", sh.datasets.names())
def test_every_example_gives_a_page_that_needs_nothing_else(name):
    page = Page("--example", name, *["--by", "group"] * bool(sh.datasets.describe(name).groups))
    assert page.tags.count("img") == 2
    assert all(link.startswith("data:") for link in page.links)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    assert page.run_recipe()["fit"].domain_[1] > 0


def test_the_figures_are_the_librarys():
    text, data = Page("--example", "gbsg").text, sh.datasets.load("gbsg")
    fit = sh.AdaptiveHazard().fit(data)
    for p in (0.1, 0.5):
        assert (
            "{:,.0f} ({:,.0f} to {:,.0f})".format(fit.quantile(p), *fit.quantile_interval(p))
            in text
        )
    assert "rises to one peak" in text
    assert " ".join(str((data.time >= t).sum()) for t in range(500, 3000, 500)) in text


def test_groups_and_covariates_with_names_that_stay_text():
    page = Page(*write_fleet(HOSTILE), "--covariates", "dose")
    assert all(name in page.text for name in HOSTILE)
    assert not {"script", "b"} & {*page.tags}
    assert page.tags.count("img") == 2 * (1 + len(HOSTILE))
    assert "Not used 'memo'" in page.text
    model = page.run_recipe()["model"]
    assert f"dose, per unit {np.exp(model.coef_[-1]):.2f}" in page.text


def test_what_is_left_out_has_its_reason():
    assert "Left out: the check of shapes needs exact times" in Page("--example", "turbine").text
    Path("odd.csv").write_text("time,x\n-1,1\n2,1\n,1\n5,1\n")
    page = Page("odd.csv", "--drop-missing", "--covariates", "x")
    assert "1 row (4) with a missing value left out" in page.text
    assert "time must not be negative for a hazard" in page.text
    assert "covariate 'x' is constant" in page.text
    assert page.run_recipe()["fit"].quantile(0.5) == 2


@pytest.mark.parametrize("rows", ["5,0\n", "5,1\n", "0,1\n0,1\n", "5,0\n9,0\n", "1e-9,1\n1e9,1\n"])
def test_next_to_no_data(rows):
    Path("few.csv").write_text(f"time,event\n{rows}")
    assert "Key figures" in Page("few.csv").text


def test_progress_shows_only_on_a_terminal(monkeypatch, capsys):
    Page("--example", "aircraft")
    assert "fitting" not in capsys.readouterr().err
    monkeypatch.setattr(
        sys, "stderr", terminal := type("Terminal", (io.StringIO,), {"isatty": lambda _: True})()
    )
    Page("--example", "gbsg", "--by", "group")
    assert "fitting, group 2 of 2" in terminal.getvalue()
    assert terminal.getvalue().endswith(" \r")


# The page itself may run no script, so it is measured from outside its frame.
FRAME = """<iframe src="report.html" width="{}" onload="const page = this.contentDocument;
document.body.textContent = JSON.stringify({{
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  images: [...page.images].map(image => image.naturalWidth && image.width)}})"></iframe>"""


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_fits_a_phone_and_a_desktop(width, tmp_path, monkeypatch):
    monkeypatch.delenv("LD_PRELOAD", raising=False)  # the sanitisers' libraries hang it
    Page(*write_fleet([*HOSTILE, *map(str, range(7))], 20), "--covariates", "dose")
    (tmp_path / "frame.html").write_text(FRAME.format(width))
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    options = "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"
    command = ["chromium", *flags.split(), *options, (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    measured = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert measured["overflow"] == 0
    assert len(measured["images"]) == 24
    assert all(230 < shown <= width for shown in measured["images"])


def test_numbers_as_labels_reach_the_recipe():
    rows = (f"{t + 1},{t % 3}.0,{np.cos(t) / 1e5}\n" for t in range(60))
    Path("in.csv").write_text("".join(["time,grade,tiny\n", *rows]))
    page = Page("in.csv", "--covariates", "grade", "tiny", "--reference", "grade=1.0")
    assert page.run_recipe()["model"].names_ == ["grade[0]", "grade[2]", "tiny"]
    assert "tiny, per unit exp(" in page.text


def test_without_failures_no_law_is_judged():
    Path("in.csv").write_text("time,event\n" + "5,0\n" * 30)
    text = Page("in.csv").text
    assert "under 5 failures" in text
    assert "Weibull" not in text
