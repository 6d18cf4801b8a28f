"""Every kernel refuses a call that would take it out of bounds, and is safe on empty arrays.

Each has one good call here, which the tests spoil in one argument at a time. They mean most on the
sanitised build, which sees any access that a check has let through.
"""

import ast
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from shapehaz._core import (
    bounds,
    causes,
    cone,
    evidence,
    isotonic,
    laws,
    mixture,
    regression,
    tables,
)

FOLDERS = bounds, causes, cone, evidence, isotonic, laws, mixture, regression, tables
NAN = np.nan


def floats(*values):
    return np.array(values, float)


def indices(*values):
    return np.array(values, np.intp)


def ints(*values):
    return np.array(values, np.intc)


def table():
    return {"edges": floats(0, 1, 2, 4), "failures": floats(1, 0, 2), "at_risk": floats(5, 3, 2)}


def ones(names, size=3):
    return {name: np.ones(size) for name in names.split()}


def runs(kind):
    return {"lower": kind(0, 1, 1), "upper": kind(1, 2, 3)}


def stretches():
    return {"start": floats(0, 0.5, 1), "stop": floats(1, 2, 1.5)}


def gamma_law():
    return {"family": laws.GAMMA, "a": 0.5, "b": 2.0}


def cells():
    return {"text": b"1.5,2", "starts": indices(0, 4), "ends": indices(3, 5)}


def covariates():
    return np.arange(6.0).reshape(3, 2)


def made(name, **changes):
    return call(name, GOOD[name]() | changes)


def with_rows(kind=mixture.Mixture):
    problem = kind().set_rows(3, **runs(ints), weight=np.ones(3), cost=np.ones(3))
    problem.set_masses(np.ones(3) / 3)
    return problem


def after(first, subject):
    first(subject)
    return subject


GOOD = {
    "may_rule_out": lambda: table() | {"shapes": ("convex",)},
    "raise_floor": lambda: ones("x y starts centres ends means times") | ones("floor", 2),
    "law_values": lambda: {"family": laws.GAMMA} | ones("a b", 2) | ones("y"),
    "sum_points": lambda: gamma_law() | ones("y failures leaving") | {"by_row": np.ones((3, 3))},
    "sum_spans": lambda: (
        gamma_law()
        | {"left": floats(0, 0.5, 1)}
        | {"right": floats(1, 2, 1.5), "weight": np.ones(3), "is_poisson": False}
        | {"by_row": np.ones((3, 3))}
    ),
    "CauseRows": lambda: {"starts": indices(0, 2), "by_time": indices(1, 0)} | runs(indices),
    "CauseRows.covered": lambda: ones("mass", 2),
    "CauseRows.spread": lambda: ones("amounts"),
    "CauseRows.newton_step": lambda: (
        ones("curvature") | ones("diagonal gradient", 2) | {"tol": 0.1, "max_iter": 5}
    ),
    "BinnedLikelihood": lambda: (
        ones("failures exposure widths")
        | {"first": ints(0, 1), "last": ints(1, 2)}
        | ones("head tail weight risk", 2)
    ),
    "BinnedLikelihood.copy": dict,
    "BinnedLikelihood.__call__": lambda: ones("logs"),
    "Family": lambda: (
        {"likelihood": made("BinnedLikelihood"), "values": np.ones((1, 3, 1))}
        | {"columns": indices([0], [0], [1]), "base": np.eye(2), "penalties": np.ones((1, 2, 2))}
        | {"strengths": np.ones((2, 1))}
    ),
    "Family.deviations": lambda: {"models": indices(0, 1), "normals": np.ones((2, 2))},
    "project": lambda: (
        {"hazards": np.ones((2, 3))} | ones("exposure") | {"rises_first": True, "may_turn": True}
    ),
    "log_hazards_at": lambda: (
        ones("times") | {"nodes": floats(1, 2, 3), "logs": np.ones((3, 2))} | ones("tails", 2)
    ),
    "times_reaching": lambda: (
        {"targets": np.ones((4, 2)), "start": 0, "nodes": floats(1, 2, 3), "logs": np.ones((3, 2))}
        | {"tails": np.ones(2), "running": np.ones((3, 2))}
    ),
    "piece_means": lambda: {"nodes": floats(1, 2, 3)} | ones("logs hazards", (2, 3)),
    "Cone": lambda: {"start": 0, "end": 4, "last_falling": 4, "first_rising": 0},
    "Cone.weights": dict,
    "Cone.kinks": dict,
    "Cone.set_weights": lambda: {"table": np.ones((3, 2))},
    "FreeKnotCone.merge_close_knots": dict,
    "Likelihood": lambda: table() | {"total_weight": 5},
    "IntervalLikelihood": lambda: GOOD["Likelihood"]() | runs(indices) | ones("weight risk"),
    "LeastSquares": lambda: {"edges": table()["edges"]} | ones("jumps"),
    "Sketch": lambda: (
        {"edges": floats(0, 2, 4), "at_risk": floats(2, 1), "times": floats(0, 1, 2, 4)}
        | {"cells": ints(0, 0, 1, 1)}
        | runs(indices)
        | ones("weight integral odds")
    ),
    "Sketch.tangents": lambda: {"cumulative": floats(0, 1, 2)},
    "ripples": lambda: {"times": floats(0, 1, 2), "values": np.ones(3), "grid": indices(0, 2)},
    "coarsen": lambda: (
        {"edges": table()["edges"]} | ones("mass") | {"knots": floats(1, 2)} | ones("at_risk")
    ),
    "reduce_support": lambda: (
        {"cone": cone.FreeKnotCone(0, 4, 4, 0), "criterion": made("Likelihood")}
        | {"tol": 1e-9, "max_iter": 50, "cutoff": -np.inf, "ceiling": np.inf}
    ),
    "reduce_on_grid": lambda: (
        {"cone": cone.FreeKnotCone(0, 4, 2, 2), "criterion": made("Likelihood")}
        | {"grid": floats(1, 3), "refine": True, "tol": 1e-6, "max_iter": 50}
    ),
    "isotonic": lambda: ones("total weight") | {"increasing": True},
    "fit_steps": lambda: ones("edges", 4) | ones("failures exposure") | {"increasing": True},
    "prefix_scores": lambda: (
        ones("failures exposure") | {"increasing": True} | ones("last_failures last_exposure")
    ),
    "best_turn": lambda: ones("failures exposure") | {"rises_first": True},
    "are_level": lambda: {"first": 1.0, "second": 2.0},
    "clearly_above": lambda: {"score": 1.0},
    "MonotoneProfile": lambda: ones("failures exposure"),
    "MonotoneProfile.statistics": lambda: {"splits": indices(0, 1, 3)} | ones("fitted values"),
    "MonotoneProfile.limits": lambda: (
        {"splits": indices(0, 1, 3)} | ones("fitted") | {"critical": 2.0}
    ),
    "jump_sums": lambda: ones("places jumps x bandwidth"),
    "innermost_intervals": lambda: ones("left right") | {"closed_left": False},
    "Mixture.set_rows": lambda: {"n_cells": 3} | runs(ints) | ones("weight cost"),
    "Mixture.set_masses": lambda: ones("mass"),
    "Mixture.masses": dict,
    "Increments.set_risks": lambda: runs(ints) | ones("weight risk"),
    "Increments.gains": dict,
    "Tilting": lambda: {"n_cells": 3} | runs(ints) | ones("weight") | {"first": 0, "after": 2},
    "Tilting.maximise": lambda: {"multiplier": 1} | ones("start") | {"tol": 1e-9, "max_iter": 50},
    "certify": lambda: {"mixture": with_rows()},
    "maximise": lambda: (
        {"mixture": with_rows(), "method": "newton", "rule": "gap", "tol": 1e-9, "max_iter": 50}
        | {"is_warm": False, "history": []}
    ),
    "potentials": lambda: runs(indices) | ones("conductance") | {"sources": np.ones((2, 3))},
    "weighted_error": lambda: (
        runs(ints)
        | ones("weight mass importance")
        | {"draws": np.array([0, 2, 2], np.int64), "row_of_subject": indices(0, 1, 2)}
        | {"tol": 1e-9, "max_iter": 50}
    ),
    "column_scales": lambda: {"x": covariates()} | ones("weight") | {"ordered": covariates()},
    "standardise": lambda: (
        {"x": covariates(), "order": indices(2, 0, 1)}
        | ones("centres scales", 2)
        | {"result": covariates()}
    ),
    "rank_failures": lambda: (
        ones("time") | {"event": np.ones(3, bool), "stratum": indices(0, 0, 1)}
    ),
    "Cholesky": lambda: {"matrix": np.eye(3)} | ones("sizes"),
    "Cholesky.solution": lambda: ones("right_side"),
    "Cholesky.inverse": dict,
    "Covariates.log_risks": lambda: {"coef": np.ones(4), "bound": 9.0} | ones("weight"),
    "Covariates.moments": lambda: ones("first second"),
    "sums_at_risk": lambda: (
        ones("risk") | {"first": indices(0, 1, 1), "after": indices(1, 2, 3), "n_cells": 3}
    ),
    "PartialLikelihood": lambda: (
        {"x": made("Covariates")}
        | ones("weight failed")
        | {"first": indices(0, 1, 1)}
        | {"after": indices(1, 2, 3), "by_entry": indices(1, 2), "opens": np.uint8([1, 0, 0])}
        | {"is_efron": True, "is_sampled": False, "bound": 9.0}
    ),
    "Covariates": lambda: (
        {"x": covariates(), "places": indices(0, 3), "codes": ints([1], [2], [4]), "width": 4}
    ),
    "sums_by_group": lambda: (
        {"x": covariates()} | ones("weight") | {"group": indices(0, 1, 0), "sums": np.eye(2)}
    ),
    "count_pairs": lambda: (
        {"rank": indices(2, 0, 0), "weight": np.ones(3), "failing": indices(0, 1, 2)}
        | {"first": indices(0, 0, 1)}
        | {"until": indices(0, 1, 2), "n_times": 2}
    ),
    "PartialLikelihood.expand": lambda: ones("coef", 4) | ones("emphasis"),
    "PartialLikelihood.residuals": lambda: ones("coef", 4),
    "PartialLikelihood.means": lambda: ones("coef", 4),
    "PartialLikelihood.scores": lambda: ones("coef", 4) | ones("emphasis"),
    "Pieces": lambda: {"nodes": floats(0, 1, 2), "ends": indices([0, 1], [1, 2])} | ones("values"),
    "Pieces.integrals": stretches,
    "Pieces.design": stretches,
    "Pieces.sums": lambda: {"x": covariates()} | ones("weight") | stretches(),
    "Pieces.curvature": lambda: ones("times failures"),
    "split_rows": lambda: (
        {"text": b"1,2\n3,4", "delimiter": ord(","), "first_line": 1, "most_rows": 2}
        | {"slots": indices(0, 1)}
    ),
    "plain_numbers": lambda: cells() | {"mark": ord(".")},
    "distinct_cells": cells,
    "value_range": lambda: ones("values"),
    "hold_finite_times": lambda: ones("left right"),
    "are_exact_or_open": lambda: ones("left right"),
    "sort_with_order": lambda: ones("values"),
    "close_pairs": lambda: ones("times") | {"reach": 1e-9, "relative_reach": 1e-9},
    "sorted_ranks": lambda: ones("ascending times") | {"side": "left"},
    "tabulate": lambda: {"start": 0} | ones("time weight failed") | ones("entry entry_weight", 2),
    "exposures": lambda: ones("edges", 4) | ones("at_risk") | {"unit": 1},
    "rebin": lambda: table() | {"new_edges": floats(0, 3, 4), "unit": 1},
    "hazard_jumps": lambda: table() | {"upper": 3, "product_limit": True},
    "failure_quantile": lambda: ones("failures") | {"share": 0.5},
    "merge_edges": lambda: ones("first second"),
    "tabulate_plain": lambda: ones("time") | {"event": np.ones(3, bool)},
    "add_entries": lambda: table() | {"entry": floats(0.5, 1.5), "start": 0},
}

# The objects whose methods are called, where a good call of the class does not make a ready one.
SUBJECTS = {
    "FreeKnotCone": lambda: cone.FreeKnotCone(0, 4, 4, 0),
    "Mixture": with_rows,
    "Mixture.set_rows": mixture.Mixture,
    "Increments": lambda: after(mixture.certify, with_rows(mixture.Increments)),
}

# The arrays whose length is tied to no other's.
FREE = {
    "law_values": "y",
    "CauseRows": "starts",
    "Family": "values strengths",
    "project": "hazards",
    "log_hazards_at": "times",
    "ripples": "grid",
    "coarsen": "knots",
    "reduce_on_grid": "grid",
    "weighted_error": "draws row_of_subject",
    "standardise": "x",
    "potentials": "sources",
    "PartialLikelihood": "by_entry",
    "column_scales": "ordered",
    "times_reaching": "targets",
    "sums_by_group": "sums",
    "Pieces": "values",
    "split_rows": "slots",
    "value_range": "values",
    "sort_with_order": "values",
    "close_pairs": "times",
    "sorted_ranks": "ascending times",
    "rebin": "new_edges",
    "failure_quantile": "failures",
    "merge_edges": "first second",
    "add_entries": "entry",
}


def kernel(name):
    owner, _, method = name.rpartition(".")
    if owner:
        make = SUBJECTS.get(name) or SUBJECTS.get(owner)
        return getattr(make() if make else made(owner), method)
    return next(getattr(folder, name) for folder in FOLDERS if hasattr(folder, name))


def call(name, arguments):
    return kernel(name)(**arguments)


def arrays_of(name):
    return {key: x for key, x in GOOD[name]().items() if isinstance(x, np.ndarray)}


def stubbed():
    """Yield the name and the parameters of each function, constructor and method of the stubs."""
    for folder in FOLDERS:
        stub = Path(folder.__file__).with_name(f"_{folder.__name__.rpartition('.')[2]}.pyi")
        for node in ast.parse(stub.read_text()).body:
            if isinstance(node, ast.FunctionDef):
                yield node.name, [x.arg for x in node.args.args]
            for method in node.body if isinstance(node, ast.ClassDef) else ():
                if isinstance(method, ast.FunctionDef) and not method.decorator_list:
                    name = f"{node.name}.{method.name}".removesuffix(".__init__")
                    yield name, [x.arg for x in method.args.args[1:]]


def test_every_kernel_has_a_good_call_with_the_parameters_of_its_stub():
    """The good calls thus check the stubs of the constructors, which stubtest cannot see."""
    assert {name: list(good()) for name, good in GOOD.items()} == dict(stubbed())


@pytest.mark.parametrize("name", GOOD)
def test_a_good_call_gives_the_same_by_keyword_and_by_position(name):
    first, second = call(name, GOOD[name]()), kernel(name)(*GOOD[name]().values())
    assert type(first) is type(second)
    if not type(first).__module__.startswith("shapehaz"):
        np.testing.assert_equal(first, second)


@pytest.mark.parametrize("change", [-1, 1])
@pytest.mark.parametrize(
    ("name", "key"),
    [
        (name, key)
        for name in GOOD
        for key in arrays_of(name)
        if key not in FREE.get(name, "").split()
    ],
)
def test_an_array_of_the_wrong_length_is_refused(name, key, change):
    array = GOOD[name]()[key]
    resized = array[np.arange(len(array) + change).clip(max=len(array) - 1)]
    with pytest.raises(ValueError, match=r"length|must"):
        made(name, **{key: resized})


@pytest.mark.parametrize("index", ["below", "above", "greatest"])
@pytest.mark.parametrize("place", [0, -1])
@pytest.mark.parametrize(
    ("name", "key"),
    [
        (name, key)
        for name in GOOD
        for key, array in arrays_of(name).items()
        if array.dtype.kind == "i" and key not in ("slots", "stratum")  # which index nothing
    ],
)
def test_an_index_out_of_range_is_refused(name, key, place, index):
    array = GOOD[name]()[key]
    array.flat[place] = {"below": -1, "above": 6, "greatest": np.iinfo(array.dtype).max}[index]
    if (name, key, place, index) == ("PartialLikelihood", "after", -1, "above"):
        array[0] = 7  # as the last one is what counts the times
    with pytest.raises(ValueError, match=r"must|no subject"):
        made(name, **{key: array})


@pytest.mark.parametrize("name", [name for name in GOOD if arrays_of(name)])
def test_empty_arrays_are_taken_or_refused(name):
    """Nothing else may happen, such as the checked build's IndexError."""
    arrays = arrays_of(name)
    longest = max(map(len, arrays.values()))
    trials = [{key: x[:0]} for key, x in arrays.items()]
    trials += [
        {key: x[: len(x) - cut] for key, x in arrays.items() if len(x) >= cut}
        for cut in range(2, longest + 1)
    ]
    trials.append({key: x[:0] if x.ndim == 1 else x[:0, :0].copy() for key, x in arrays.items()})
    trials.append({key: x[:, :0].copy() for key, x in arrays.items() if x.ndim == 2})
    for changes in trials:
        with suppress(ValueError):
            made(name, **changes)


@pytest.mark.parametrize("value", [NAN, np.inf, -1.0, 0.0])
@pytest.mark.parametrize("name", [name for name in GOOD if arrays_of(name)])
def test_senseless_numbers_stay_in_bounds_and_come_to_an_end(name, value):
    for key, array in arrays_of(name).items():
        for place in (0, -1, slice(None)) if array.dtype == float else ():
            spoilt = array.copy()
            spoilt.flat[place] = value
            with suppress(ValueError), np.errstate(all="ignore"):
                solve(made(name, **{key: spoilt}))


def solve(problem):
    if isinstance(problem, cone.Criterion):
        for kind in (cone.StepCone, cone.FreeKnotCone):
            with suppress(ValueError):
                made("reduce_support", cone=kind(0, 4, 4, 0), criterion=problem)
    elif isinstance(problem, mixture.Mixture):
        for method in mixture.METHODS:
            made("maximise", mixture=problem, method=method)
    elif isinstance(problem, mixture.Tilting):
        problem.maximise(**GOOD["Tilting.maximise"]())
    elif isinstance(problem, isotonic.MonotoneProfile):
        problem.limits(**GOOD["MonotoneProfile.limits"]())


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("CauseRows", {"by_time": indices(0, 0)}, "permute"),
        ("CauseRows", {"lower": indices(1, 1, 1)}, "cover a cell"),
        ("law_values", {"family": 5}, "no such family"),
        ("Cone", {"end": 0}, "window"),
        ("Cone", {"start": NAN}, "window"),
        ("Likelihood", {"edges": floats(0, 2, 1, 4)}, "edges must ascend"),
        ("IntervalLikelihood", {"lower": indices(1, 0, 1), "upper": indices(2, 2, 3)}, "ascend"),
        ("IntervalLikelihood", {"upper": indices(1, 1, 3)}, "run upwards"),
        ("reduce_support", {"cone": cone.FreeKnotCone(0, 5, 5, 0)}, "same window"),
        ("reduce_support", {"cone": cone.Cone(0, 4, 4, 0)}, "place knots"),
        ("reduce_support", {"criterion": cone.Criterion(floats(0, 4))}, "kinds"),
        (
            "reduce_support",
            {"cone": cone.StepCone(0, 4, 4, 0), "criterion": made("LeastSquares")},
            "need a likelihood",
        ),
        ("reduce_on_grid", {"cone": cone.FreeKnotCone(-1, 4, 2, 2)}, "same window"),
        ("reduce_on_grid", {"criterion": made("IntervalLikelihood")}, "intervals"),
        ("innermost_intervals", {"left": floats(2, 2, 2)}, "at most right"),
        ("innermost_intervals", {"right": floats(1, NAN, 1)}, "NaN"),
        ("Mixture.set_rows", {"n_cells": 2**31}, "number of cells"),
        ("Mixture.set_rows", {"n_cells": 0}, "number of cells"),
        ("Tilting", {"after": 4}, "some of the cells"),
        ("Tilting", {"first": 2}, "some of the cells"),
        ("Tilting.maximise", {"multiplier": NAN}, "must be positive"),
        ("certify", {"mixture": mixture.Mixture()}, "positive weight"),
        ("maximise", {"mixture": made("Mixture.set_rows", weight=np.zeros(3))}, "positive weight"),
        (
            "maximise",
            {"mixture": mixture.Increments().set_rows(3, **runs(ints), weight=None)},
            "need costs",
        ),
        ("weighted_error", {"draws": np.zeros(3, np.int64), "row_of_subject": None}, "drawn"),
        ("weighted_error", {"draws": np.ones(4, np.int64), "row_of_subject": None}, "length"),
        ("potentials", {"sources": np.ones((2, 2))}, "run upwards"),
        ("standardise", {"result": np.ones((3, 1))}, "length"),
        ("sums_at_risk", {"n_cells": 2**62}, "number of cells"),
        ("sums_at_risk", {"n_cells": -1}, "number of cells"),
        ("Pieces", {"ends": indices([0], [1])}, "pairs"),
        ("split_rows", {"most_rows": -1}, "negative"),
        ("sort_with_order", {"values": floats(1, NAN)}, "NaN"),
        ("sorted_ranks", {"side": "middle"}, "side"),
        ("tabulate", {"time": floats(1, NAN, 2)}, "time must ascend"),
        ("tabulate_plain", {"time": floats(1, 0, 2)}, "positive"),
        ("merge_edges", {"first": floats(NAN)}, "first must ascend"),
        ("add_entries", {"entry": floats(2, 1)}, "entry must ascend"),
    ],
)
def test_other_bad_calls_are_refused(name, changes, message):
    with pytest.raises(ValueError, match=message):
        made(name, **changes)


def test_steps_out_of_turn_are_refused():
    with pytest.raises(ValueError, match="first"):
        mixture.Increments().set_risks(**GOOD["Increments.set_risks"]())
    with pytest.raises(ValueError, match="no iterate"):
        with_rows(mixture.Increments).gains()
    with pytest.raises(ValueError, match="once"):
        with_rows().set_rows(**GOOD["Mixture.set_rows"]())
    with pytest.raises(ValueError, match="once"):
        made("Likelihood").__init__(**GOOD["Likelihood"]())


def test_buffers_of_a_fixed_size_do_not_overflow():
    edges = np.arange(40_001.0)
    for failures in (np.full(40_000, NAN), np.repeat([9.0, -9.0], 20_000)):
        with pytest.raises(ValueError, match="finite and not negative"):
            bounds.may_rule_out(edges, failures, np.ones(40_000), ("increasing",))
    ragged = np.append(np.zeros(3001), np.arange(87_000) % 17 == 0) * 5  # keeps passing the knot
    with pytest.raises(ValueError, match="must ascend"):
        cone.coarsen(ragged, np.ones(90_000), floats(1))
    steps = cone.StepCone(0, 4, 4, 0)
    steps.set_weights(np.array([np.linspace(0.1, 3.9, 9), np.ones(9), np.zeros(9)]))
    with pytest.raises(ValueError, match="on its edges"):
        made("reduce_support", cone=steps, criterion=made("Sketch"))
    long = b"1" * 64
    assert np.isnan(tables.plain_numbers(long, indices(0), indices(64), ord(".")))
    assert tables.plain_numbers(long, indices(0), indices(63), ord(".")) == float(long[:63])


def test_a_size_whose_bytes_would_overflow_is_refused():
    column = np.broadcast_to(1.0, 2**64 // 24 + 1)  # whose blocks of 24 bytes wrap round to 8
    with pytest.raises(ValueError, match="size is out of range"):
        isotonic.MonotoneProfile(column, column)
