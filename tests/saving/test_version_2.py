"""Every later release must open the files of format version 2, and give their answers."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from support.saved import answer_to

import shapehaz as sh
from shapehaz._estimators.registry import REGISTRY

FOLDER = Path(__file__).with_name("version_2")
ANSWERS = json.loads((FOLDER / "answers.json").read_text())


@pytest.mark.parametrize("name", ANSWERS)
def test_it_still_opens(name):
    fit = sh.load(FOLDER / f"{name}.json")
    for question, expected in ANSWERS[name]:
        # Intervals are worked out afresh from the data, to a solver's tolerance.
        tolerance = 1e-3 if question[0].endswith("_interval") else 1e-9
        assert_allclose(answer_to(fit, *question), expected, tolerance, err_msg=str(question))


def test_every_estimator_has_a_file():
    documents = [json.loads((FOLDER / f"{name}.json").read_text()) for name in ANSWERS]
    assert {document["version"] for document in documents} == {2}
    assert {document.get("estimator") for document in documents} >= set(REGISTRY)
