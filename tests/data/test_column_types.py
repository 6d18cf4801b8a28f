"""Each type of Arrow, pandas and Polars column means what its own library lists."""

import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support.marks import allows_poor_coverage

import shapehaz as sh

pytestmark = allows_poor_coverage  # every test compares conversions on a handful of rows

IS_OLD_ARROW = int(pa.__version__.partition(".")[0]) < 18  # as is tested beside NumPy 1
TIME = [5.0, 3, 8, 1, 9, 4, 7, 2, 6]
NUMBERS, FLAGS, WORDS = [3, 1, 2] * 3, [True, False, True] * 3, ["b", "a", "c"] * 3
DAYS = [datetime.datetime(2021, 3, day) for day in (27, 29, 30)] * 3  # over a change of clocks
ZONED = [day.replace(tzinfo=datetime.UTC) for day in DAYS]


def chunked(array):
    return pa.chunked_array([array[:4], array[4:]])


def coded_apart(array):
    return pa.chunked_array([part.dictionary_encode() for part in (array[:4], array[4:])])


def in_pandas(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


LAYOUTS = {
    "plain": lambda array: array,
    "chunked": chunked,
    "sliced": lambda array: pa.concat_arrays([array[:2], array])[2:],
    "scalars": list,
    "ArrowDtype": in_pandas,
    "run-end": pc.run_end_encode,
    "run-end chunked": lambda array: chunked(pc.run_end_encode(array)),
    "dictionary": lambda array: array.dictionary_encode(),
    "dictionary holding null": lambda array: array.dictionary_encode("encode"),
    "dictionary chunked": coded_apart,
    "dictionary ArrowDtype": lambda array: in_pandas(coded_apart(array)),
}


def makers(arrow, pandas, polars):
    """Return, by name, functions from a list to each type of column."""

    def in_arrow(kind, layout):
        def make(items):
            if pa.types.is_decimal(kind):
                items = [x if x is None else Decimal(x) for x in items]
            try:
                return layout(pa.array(items).cast(kind))
            except pa.ArrowNotImplementedError:
                if not IS_OLD_ARROW:
                    raise
                pytest.skip("this release of Arrow cannot make such a column")

        return make

    found = {
        f"arrow {kind} {name}": in_arrow(kind, layout)
        for kind in arrow
        for name, layout in LAYOUTS.items()
        if not (kind == pa.string_view() and name.startswith("run-end"))  # which Arrow lacks
    }
    for kind in pandas:
        found[f"pandas {kind}"] = lambda x, kind=kind: pd.Series(x, dtype=kind)
        found[f"pandas array {kind}"] = lambda x, kind=kind: pd.Series(x, dtype=kind).array
    for kind in polars:
        found[f"polars {kind}"] = lambda x, kind=kind: pl.Series(x).cast(kind)
    return found


def cases(found):
    return pytest.mark.parametrize("make", found.values(), ids=found)


NUMERIC = makers(
    [pa.uint8(), pa.int64(), pa.float16(), pa.float32(), pa.float64(), pa.decimal128(9, 2)],
    ["Int64", "UInt8", "Float32", "float16", "float64", "object", "category", "Sparse[float]"],
    [pl.UInt8, pl.Int64, pl.Int128, pl.Float32, pl.Float64, pl.Decimal(9, 2)],
)
BOOLEAN = makers([pa.bool_()], ["boolean", "object", "category"], [pl.Boolean])
TEXT = makers(
    [pa.string(), pa.large_string(), pa.string_view()],
    ["string[python]", "string[pyarrow]", "object", "category"],
    [pl.String, pl.Categorical, pl.Enum(["a", "b", "c"])],
)
NAIVE = makers(
    [pa.date32(), pa.date64(), pa.timestamp("s"), pa.timestamp("ns")],
    ["datetime64[s]", "datetime64[ns]", "object", "category"],
    [pl.Date, pl.Datetime("ms"), pl.Datetime("ns")],
)
AWARE = makers(
    [pa.timestamp("ns", "Europe/Berlin")],
    ["datetime64[ns, Europe/Berlin]", "object", "category"],
    [pl.Datetime("us", "Europe/Berlin")],
)
DURATIONS = makers([pa.duration("ns")], ["timedelta64[ns]", "category"], [pl.Duration("ns")])


def listed(column):
    if isinstance(column, list):
        return [item.as_py() for item in column]
    method = next(name for name in ("to_pylist", "tolist", "to_list") if hasattr(column, name))
    return [None if pd.isna(item) else item for item in getattr(column, method)()]


def with_null(items):
    return [*items[:-1], None]


def is_categorical(column):
    kind = str(getattr(column, "type", getattr(column, "dtype", ""))).lower()
    return kind.startswith(("dictionary", "categor", "enum"))


def cox(covariates, **options):
    return sh.ProportionalHazards().fit(TIME, covariates=covariates, **options)


@cases(NUMERIC)
def test_numbers_in_each_role(make):
    column = make(NUMBERS)
    assert listed(column) == NUMBERS
    data = sh.Lifetimes(column, make([1, 0, 1] * 3), entry=column, weights=column)
    assert_array_equal([data.time, data.entry, data.weights], [NUMBERS] * 3)
    assert_array_equal(data.event, FLAGS)
    curve = sh.NPMLE().fit(TIME)
    assert_array_equal(curve.survival(column), curve.survival(NUMBERS))
    assert (
        sh.logrank_test(TIME, groups=column).pvalue == sh.logrank_test(TIME, groups=NUMBERS).pvalue
    )


@cases(NUMERIC)
def test_a_null_among_numbers(make):
    column = make(with_null(NUMBERS))
    assert listed(column) == with_null(NUMBERS)
    assert_array_equal(
        sh.Lifetimes.from_intervals([0.5] * 9, column).right, [*NUMBERS[:-1], np.inf]
    )
    assert sh.Lifetimes.from_intervals(column, [4] * 9).left[-1] <= 0
    assert_array_equal(np.isnan(sh.NPMLE().fit(TIME).survival(column)), [False] * 8 + [True])
    for call in (
        lambda: sh.Lifetimes(column),
        lambda: sh.Lifetimes(TIME, make(with_null([1] * 9))),
        lambda: sh.Lifetimes([9] * 9, entry=column),
        lambda: sh.Lifetimes(TIME, weights=column),
        lambda: sh.logrank_test(TIME, groups=column),
        lambda: cox({"x": column}),
        lambda: cox(column),
    ):
        with pytest.raises(ValueError, match="row 8"):
            call()


@cases(NUMERIC)
def test_numbers_as_covariates(make):
    column = make(NUMBERS)
    expected = cox({"x": NUMBERS}, reference={"x": 1} if is_categorical(column) else None)
    assert_allclose(cox(column).coef_, expected.coef_)
    fit = cox({"x": column})
    assert fit.reference_ == expected.reference_
    for subject in ({"x": column[:1]}, {"x": column[0]}, column[:1], column[0], 3):
        assert_allclose(fit.at(subject).survival(4), expected.at(3).survival(4))


@cases(BOOLEAN)
def test_booleans(make):
    column, gapped = make(FLAGS), make(with_null(FLAGS))
    assert_array_equal(sh.Lifetimes(TIME, column).event, listed(column))
    assert_allclose(cox({"x": column}).coef_, cox({"x": FLAGS}).coef_)
    with pytest.raises(TypeError, match="must be numbers"):
        sh.Lifetimes(column)
    for call in (lambda: sh.Lifetimes(TIME, gapped), lambda: cox({"x": gapped})):
        with pytest.raises(ValueError, match="row 8"):
            call()


@cases(TEXT)
def test_labels(make):
    column, gapped = make(WORDS), make(with_null(WORDS))
    fit, expected = cox({"x": column}), cox({"x": listed(column)})
    assert_allclose([fit.coef_, cox(column).coef_], [expected.coef_] * 2)
    for subject in ({"x": column[:1]}, column[0]):
        assert_allclose(fit.at(subject).survival(4), expected.at("b").survival(4))
    assert (
        sh.logrank_test(TIME, groups=column).pvalue == sh.logrank_test(TIME, groups=WORDS).pvalue
    )
    for call in (lambda: sh.logrank_test(TIME, groups=gapped), lambda: cox({"x": gapped})):
        with pytest.raises(ValueError, match="row 8"):
            call()


@pytest.mark.parametrize(
    ("make", "days"),
    [pytest.param(make, DAYS, id=name) for name, make in NAIVE.items()]
    + [pytest.param(make, ZONED, id=f"zoned {name}") for name, make in AWARE.items()],
)
def test_dates(make, days):
    column, gapped = make(days), make(with_null(days))
    start, until = days[0].replace(day=1), days[0].replace(day=31)
    data = sh.Lifetimes.from_dates(start, gapped, until=until)
    assert_array_equal(data.time, [26, 28, 29] * 2 + [26, 28, 30])
    assert_array_equal(data.event, [x is not None for x in listed(gapped)])
    assert_array_equal(sh.Lifetimes.from_dates(column, [until] * 9).time, [4, 2, 1] * 3)
    assert_array_equal(sh.Lifetimes.from_dates(column[0], column).time, [0, 2, 3] * 3)
    with pytest.raises(ValueError, match="time zone"):
        sh.Lifetimes.from_dates((ZONED if days is DAYS else DAYS)[0].replace(day=1), column)
    with pytest.raises(TypeError, match="Subtract"):
        sh.Lifetimes(column)
    assert sh.logrank_test(TIME, groups=column).pvalue == pytest.approx(
        sh.logrank_test(TIME, groups=NUMBERS).pvalue
    )
    with pytest.raises(ValueError, match="row 8"):
        sh.logrank_test(TIME, groups=gapped)


@cases(DURATIONS)
def test_durations_need_a_unit(make):
    column = make([datetime.timedelta(days) for days in NUMBERS])
    for call in (
        sh.Lifetimes,
        sh.NPMLE().fit(TIME).survival,
        *[cox] * (not is_categorical(column)),
    ):
        with pytest.raises(TypeError, match="Divide"):
            call(column)


@cases(makers([pa.int64()], ["Int64", "category"], [pl.Int64]))
def test_a_null_does_not_round_the_integers_beside_it(make):
    with pytest.raises(ValueError, match="exact as 64-bit"):
        sh.Lifetimes.from_intervals([0] * 9, make(with_null([2**53 + 1] * 9)))


@pytest.mark.parametrize("layout", ["plain", "dictionary", "run-end", "ArrowDtype"])
def test_a_32_bit_level_is_found_as_it_was_typed(layout):
    column = LAYOUTS[layout](pa.array([0.3, 0.1, 0.2] * 3, pa.float32()))
    fit, expected = cox({"x": column}, reference={"x": 0.2}), cox({"x": WORDS})
    for subject in (0.3, column[:1]):
        assert_allclose(fit.at(subject).survival(4), expected.at("b").survival(4))


def test_an_ordered_dictionary_starts_from_its_first_category():
    column = pd.Categorical(WORDS, ["c", "a", "b"], ordered=True)
    assert cox({"x": pa.array(column)}).reference_ == cox({"x": column}).reference_ == {"x": "c"}


TABLES = {
    "table": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "stream": lambda table: table.to_reader(),
    "pandas": lambda table: table.to_pandas(),
    "ArrowDtype": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "lazy": lambda table: pl.from_arrow(table).lazy(),
}


@cases(TABLES)
def test_tables(make):
    columns = {"lot": WORDS, "load": [1, 4, 2, 2, 5, 1, 3, 3, 7]}
    table = pa.table(columns | {"lot": pa.array(WORDS).dictionary_encode()})
    fit, expected = cox(make(table), reference={"lot": "a"}), cox(columns)
    assert_allclose(fit.coef_[-1], expected.coef_[-1])
    assert_allclose(fit.at(make(table[1:2])).survival(4), expected.at(["a", 4]).survival(4))


@pytest.mark.parametrize("column", [pa.array([[1, 2]] * 9), pl.Series([{"a": 1}] * 9).to_arrow()])
def test_nested_columns_are_refused(column):
    with pytest.raises(TypeError, match="one number or label a row"):
        cox({"x": column})
