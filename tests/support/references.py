"""Right answers. The cases are model-derived, and were checked with a convex solver."""

import json
from pathlib import Path

import shapehaz as sh
from support.samples import fit_quietly

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
CASES = json.loads(Path(__file__).with_name("cases.json").read_text())


def by_data_and_shape(section):
    return [
        (name, *item) for name, shapes in REFERENCE[section].items() for item in shapes.items()
    ]


def fit_example(estimator, name, group=None):
    return fit_quietly(estimator, sh.datasets.load(name, group=group))
