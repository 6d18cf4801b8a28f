"""The report: its words and figures, its recipe, and its page in a browser."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys
import warnings
from html.parser import HTMLParser
from pathlib import Path
from xml.etree.ElementTree import XML

import numpy as np
import pytest
from matplotlib import pyplot

import shapehaz as sh
from shapehaz._cli import main

TEXT = "{http://www.w3.org/2000/svg}text"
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
        images = (base64.b64decode(x.partition(",")[2]) for x in self.links if "svg" in x[:20])
        self.drawn = " ".join(
            filter(None, (x.text for svg in images for x in XML(svg).iter(TEXT)))
        )

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.words.append(data)
        self.code += data * (self.tags[-1:] == ["code"])

    def run_recipe(self, makes_page=False):
        names, code = {}, self.code if makes_page else re.sub("\npage = .*", "", self.code)
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            exec(code, names)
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
    assert page.tags.count("img") >= 3
    assert all(link.startswith("data:") for link in page.links)
    assert not re.search(r"\b(nan|inf|None)\b", page.text)
    assert page.run_recipe()["fit"].domain_[1] > 0


def test_the_figures_are_the_librarys():
    page, data = Page("--example", "gbsg", "--b-life", "10", "50"), sh.datasets.load("gbsg")
    text, fit = page.text, sh.AdaptiveHazard().fit(data)
    for p in (0.1, 0.5):
        assert (
            "{:,.0f} ({:,.0f} to {:,.0f})".format(fit.quantile(p), *fit.quantile_interval(p))
            in text
        )
    assert "rises to a peak" in text
    assert " ".join(str((data.time >= t).sum()) for t in range(500, 3000, 500)) in page.drawn


def test_groups_and_covariates_with_names_that_stay_text():
    page = Page(*write_fleet(HOSTILE), "--covariates", "dose")
    assert all(name in page.text for name in HOSTILE)
    assert not {"script", "b"} & {*page.tags}
    assert page.tags.count("img") == 3 + 2 * len(HOSTILE)  # each group has two panels
    assert all(name[:30] in page.drawn for name in [*HOSTILE, "<b>hours"])
    assert "Not used 'memo'" in page.text
    model = page.run_recipe()["model"]
    assert f"dose, per unit {np.exp(model.coef_[-1]):.2f}" in page.text


def test_what_is_left_out_has_its_reason(capsys):
    Path("odd.csv").write_text("time,x\n-1,1\n2,1\n,1\n5,1\n")
    page = Page("odd.csv", "--drop-missing", "--covariates", "x")
    assert "1 row (4) with a missing value left out" in page.text
    assert "Left out: the hazard. Some times are negative" in page.text
    assert "Covariate 'x' is constant" in page.text
    told = re.findall("left out of the page: (.*?)\\.", capsys.readouterr().err)
    assert sorted(told) == sorted(re.findall("Left out: (.*?)\\.", page.text))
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


# The page itself may run no script, so it is measured from outside its frame. Each plot is put
# into the outer page too, where its text can be measured in the browser's own fonts.
MEASURE = """<script>onload = () => {
  const found = {}, spills = (box, edge) => box.left < edge.left - 1 || box.right > edge.right + 1;
  for (const frame of document.querySelectorAll("iframe")) {
    const page = frame.contentDocument, edge = page.querySelector("main").getBoundingClientRect();
    found[frame.id] = {
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      spilt: [...page.querySelectorAll("main *")].filter(x => x.getClientRects().length && (
        spills(x.getBoundingClientRect(), edge)
        || x.clientWidth && x.scrollWidth > x.clientWidth + 1
      )).map(x => x.tagName + x.textContent.slice(0, 30)),
      images: [...page.images].map(image => image.naturalWidth && image.width)};
  }
  found.clipped = [...document.querySelectorAll("svg text")].filter(text => {
    const box = text.getBoundingClientRect(), edge = text.ownerSVGElement.getBoundingClientRect();
    return spills(box, edge) || box.top < edge.top - 1 || box.bottom > edge.bottom + 1;
  }).map(text => text.textContent);
  found.letters = new Set([..."運時\\u{10ffff}"].map(letter => {
    const canvas = document.createElement("canvas");
    canvas.getContext("2d").fillText(letter, 9, 30);
    return canvas.toDataURL();
  })).size;
  document.body.textContent = JSON.stringify(found);
}</script>"""
WIDTHS = {"narrow": 360, "phone": 400, "desktop": 900, "print": 672}  # A4, less the margins


@pytest.mark.skipif(
    not (shutil.which("chromium") or os.environ.get("SHAPEHAZ_NEEDS_BROWSER")),
    reason="needs Chromium",
)
@pytest.mark.parametrize("n_more", [0, 8])
def test_nothing_is_clipped_on_a_phone_a_desktop_or_paper(n_more, tmp_path, monkeypatch):
    monkeypatch.delenv("LD_PRELOAD", raising=False)  # the sanitisers' libraries hang it
    file = write_fleet([*HOSTILE, *map(str, range(n_more))], 20)
    page = Page(*file, "--covariates", "dose", "--time-unit", "運転時間", "--horizon", "10")
    assert "運転時間" in page.drawn
    screen = Path("report.html").read_text("utf-8")
    printed = screen.replace("@media screen", "@media tv").replace("@media print", "@media all")
    Path("print.html").write_text(printed, "utf-8")
    frames = [
        f'<iframe id="{name}" src="{"print" if name == "print" else "report"}.html" '
        f'width="{width}"></iframe>'
        for name, width in WIDTHS.items()
    ]
    plots = [base64.b64decode(x.partition(",")[2]).decode() for x in page.links if "svg" in x[:20]]
    outer = ['<meta charset="utf-8">', MEASURE, *frames, *(x[x.index("<svg") :] for x in plots)]
    (tmp_path / "frame.html").write_text("".join(outer), "utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking --dump-dom"
    options = "--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"
    command = ["chromium", *flags.split(), *options, (tmp_path / "frame.html").as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    measured = json.loads(re.search(r"<body>(.*)</body>", dom, re.DOTALL)[1])
    assert measured["clipped"] == []
    if os.environ.get("SHAPEHAZ_NEEDS_BROWSER"):
        assert measured["letters"] == 3  # and not three equal boxes
    for name, width in WIDTHS.items():
        overflow, spilt, images = measured[name].values()
        assert (overflow, spilt, len(images)) == (0, [], len(plots)), name
        assert all(150 < shown <= width for shown in images)


def test_the_options_reach_the_page_and_its_recipe():
    options = "--b-life 5 --per 1000 --log-time --words clinical --title Pumps --horizon 5 9"
    page = Page(*write_fleet("a")[:3], *options.split(), "--max-age", "400", "--time-unit", "days")
    again = page.run_recipe(makes_page=True)["page"].text()
    for words in ("Pumps", "by which 5% have", "per 1,000 patient-years", "logarithmic", "9 days"):
        assert words in page.text
        assert words in " ".join(again.split())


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
