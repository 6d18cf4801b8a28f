"""Strata and clusters follow their rows, and a group can be the reference."""

import io

import pytest

import shapehaz as sh
from shapehaz._cli import inputs
from shapehaz._cli.arguments import parser
from shapehaz._cli.errors import CommandError

TEXT = """time,event,arm,site,sex,family
1,1,new,Bern,f,7
2,0,old,"Rome, north",m,7.0
3,1,new,Bern,m,01-8
4,1,old,NA,f,9
5,1,old,Bern,f,
"""


@pytest.fixture
def options(tmp_path):
    (path := tmp_path / "in.csv").write_text(TEXT)
    return lambda words: parser().parse_args(["fit", str(path), *words.split()])


def test_labels_follow_their_rows_through_the_groups(options):
    chosen = options("--by arm --strata site --strata sex --cluster family --drop-missing")
    with pytest.warns(UserWarning, match=r"2 rows \(5, 6\) with a missing value"):
        whole, _ = inputs.all_groups(inputs.read(chosen))
    assert whole.data.time.tolist() == [1, 3, 2]
    assert whole.strata.tolist() == ["Bern, f", "Bern, m", '"Rome, north", m']
    assert whole.cluster.tolist() == ["7", "01-8", "7"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"strata": "site"}, "row 5, column 'site': the value is missing"),
        ({"cluster": "family"}, "row 6, column 'family': the value is missing"),
        ({"strata": "sex", "covariates": "sex"}, "'sex' is already used, as strata="),
    ],
)
def test_labels_that_cannot_be_used(given, message):
    with pytest.raises(ValueError, match=message):
        sh.read_lifetimes(io.StringIO(TEXT), **given)


def test_python_gets_them_after_the_covariates():
    found = sh.read_lifetimes(io.StringIO(TEXT), covariates="arm", strata="sex", cluster="arm")
    assert [x[1] for x in (found[1]["arm"], *found[2:])] == ["old", "m", "old"]


def test_a_group_as_the_reference(options):
    assert inputs.reference_group(options("--by arm --covariates sex --reference sex=m")) is None
    both = options("--by arm --by sex --reference SEX=m --reference arm=old")
    assert inputs.reference_group(both) == "old, m"
    assert "old, m" in inputs.read(both)
    assert inputs.references_of(both) == {}
    with pytest.raises(CommandError, match="has none of 'sex'"):
        inputs.read(options("--by arm --by sex --reference arm=old"))
    with pytest.raises(CommandError, match="no group is 'none', among 'new', 'old'"):
        inputs.read(options("--by arm --reference arm=none"))
