"""What follows from the registry: every estimator is public, and refuses what it cannot use."""

import pickle
import re

import pytest
from support.estimators import ESTIMATORS

import shapehaz as sh
from shapehaz._data.kinds import Kind
from shapehaz._estimators.registry import REGISTRY, kinds_taken

SAMPLES = {
    Kind.NEGATIVE: sh.Lifetimes([-1, 2, 3, 4]),
    Kind.INTERVALS: sh.Lifetimes.from_intervals([0, 1, 2, 3, 4], [2, 1, 4, 5, None]),
    Kind.ENTRY: sh.Lifetimes([2, 3, 4, 5], entry=[0, 1, 1, 0]),
    Kind.CUTOFF: sh.Lifetimes([2, 3, 4, 5], cutoff=[4, 6, 5, 6]),
    Kind.HISTORIES: sh.Histories([1, 1, 1, 2, 2], [1, 3, 5, 2, 4], [1, 1, 0, 1, 0]),
    Kind.EXPOSURES: sh.Exposures([0, 1], [1, 2], failures=[3, 4], exposure=[20, 10]),
}


def test_the_registry_holds_the_public_estimators():
    assert {name for name in sh.__all__ if hasattr(getattr(sh, name), "fit")} == set(REGISTRY)


@pytest.mark.filterwarnings("ignore::shapehaz.DataWarning")
@pytest.mark.parametrize("kind", Kind)
@pytest.mark.parametrize("make", ESTIMATORS, ids=lambda make: repr(make()))
def test_a_refusal_names_estimators_that_take_the_data(make, kind):
    if kind in kinds_taken(make()):
        return
    with pytest.raises(ValueError, match=f"For {kind.value} use") as refusal:
        make().fit(SAMPLES[kind])
    named = set(re.findall(r"\w+", str(refusal.value).rpartition(" use ")[2])) & set(REGISTRY)
    assert named
    for name in named:
        assert REGISTRY[name](**next(iter(REGISTRY[name]._MODELS.values()))).fit(SAMPLES[kind])


def test_a_query_pickles_as_its_classes_method():
    assert pickle.loads(pickle.dumps(sh.NPMLE.survival)) is sh.NPMLE.survival
