"""Options that are given twice, and the names of groups in what is written."""

import csv
import html
import io
import json
import re
from pathlib import Path

import pytest

import shapehaz as sh
from shapehaz._cli import main
from shapehaz._cli.arguments import parser
from shapehaz._cli.output import as_csv

CELLS = [("Rome", "old"), ("Bern", "new"), ("Rome", "new"), ("Bern", "old")]
NAMES = [f"{site}, {arm}" for site, arm in CELLS]


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{i * 37 % 61 + 1},1,{','.join(CELLS[i % 4])},{i % 7}\n" for i in range(60))
    Path("in.csv").write_text("time,event,site,arm,load\n" + "".join(rows))


def test_each_combination_has_its_own_rows():
    found = sh.read_lifetimes("in.csv", by=["site", "arm"], no_weight=True)
    assert list(found) == NAMES
    for first, data in enumerate(found.values()):
        assert data.time.tolist() == [i * 37 % 61 + 1 for i in range(first, 60, 4)]
    assert list(sh.read_lifetimes("in.csv", by=["site", "SITE"], no_weight=True)) == [
        "Rome",
        "Bern",
    ]


def test_the_names_of_combinations_differ():
    labels = ["a", "a, a", '"a', 'a"', '"a, a"', "b,", ", a", 'a", "a']
    rows = [(1, first, second) for first in labels for second in labels]
    csv.writer(file := io.StringIO()).writerows([("time", "g", "h"), *rows])
    found = sh.read_lifetimes(io.StringIO(file.getvalue()), by=["g", "h"])
    assert [(1, *cells) for cells in csv.reader(found, skipinitialspace=True)] == rows


def test_a_missing_group_and_too_many():
    with pytest.raises(ValueError, match="row 3, column 'h': the group is missing"):
        sh.read_lifetimes(io.StringIO("time,g,h\n1,a,b\n2,a,"), by=["g", "h"])
    rows = "".join(f"1,{i % 40},{i // 40}\n" for i in range(1001))
    with pytest.raises(ValueError, match="limit of 1000 groups"):
        sh.read_lifetimes(io.StringIO(f"time,g,h\n{rows}"), by=["g", "h"])


@pytest.mark.parametrize(("command", "key"), [("fit", "fits"), ("shapes", "checks")])
def test_the_tables_group_by_both(command, key):
    assert main([command, "in.csv", "--by", "site", "--by", "arm", "--out", "o.json"]) == 0
    assert [each["group"] for each in json.loads(Path("o.json").read_text())[key]] == NAMES


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_reports_recipe_groups_by_both():
    assert main(["report", "in.csv", "--by", "site", "--by", "arm", "--covariates", "load"]) == 0
    page, namespace = Path("report.html").read_text("utf-8"), {}
    code = re.findall("<pre>(.*?)</pre>", page, re.DOTALL)[-1]
    exec(html.unescape(re.sub("</?code>", "", code)), namespace)
    assert list(namespace["samples"]) == NAMES
    assert namespace["model"].reference_ == {"site, arm": NAMES[0]}
    assert "site, arm: Bern, new, against Rome, old" in page


def single_options():
    (commands,) = parser()._subparsers._group_actions
    repeatable = {"by", "reference", "event_value", "censored_value", "example"}
    repeatable |= {"strata", "where", "missing_value", "curve_at"}
    special = {"weighting": ["gehan", "1,0"], "periods": ["3", "4"]}
    for name, command in commands.choices.items():
        for action in command._actions:
            if action.option_strings and action.nargs is None and action.dest not in repeatable:
                values = special.get(action.dest, action.choices or ["0.95", "0.5"])
                yield name, action.option_strings[0], [*values][:2]


@pytest.mark.parametrize(("command", "option", "values"), list(single_options()))
def test_an_option_takes_one_value(command, option, values, capsys):
    first, second = values
    assert main([command, "in.csv", option, first, option, second]) == 2
    assert f"{option} takes one value" in capsys.readouterr().err
    required = ["--periods", "3"] * (command == "forecast")
    options = parser().parse_args([command, "in.csv", option, first, option, first, *required])
    assert str(getattr(options, option[2:].replace("-", "_"))) == first


def test_references_and_examples_given_twice(capsys):
    start = "fit in.csv --time TIME --time time --covariates arm --reference arm=old --reference"
    assert main([*start.split(), "ARM=old"]) == 0
    assert main([*start.split(), "ARM=new"]) == 2
    assert "both 'old' and 'new'" in capsys.readouterr().err
    assert main(["fit", "--example", "gbsg", "--example", "aircraft"]) == 2
    assert (
        main(["fit", "--example", "gbsg", "--by", "group", "--by", "group", "--model", "npmle"])
        == 0
    )


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_no_way_to_split_a_csv_gives_a_formula(delimiter):
    names = [f"a{delimiter}=1+1", f'a"{delimiter}@b', "a\n=1", "b"]
    text = as_csv(["name", "x"], [(n, {"name": n, "x": 1.5}) for n in names], True).decode()
    assert f'"a{delimiter}=1+1"' in text
    assert [row["group"] for row in csv.DictReader(io.StringIO(text))] == names
    for row in csv.reader(io.StringIO(text), delimiter=delimiter):
        assert not any(cell.startswith(("=", "@")) for cell in row)
