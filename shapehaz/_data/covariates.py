"""From arrays and data frames to a matrix of numbers, with a name for each column."""

import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._util.exceptions import DataWarning, warn
from .._util.typing import Flags, Floats, Indices
from .columns import (
    arrow_column,
    as_array,
    as_column,
    as_floats,
    as_item,
    as_objects,
    check_length,
    is_missing,
    refuse_rows,
)
from .design import Design

_MOST_LEVELS = 200
_MOST_DENSE_LEVELS = 12  # a factor with more is held as codes
_MOST_LISTED = 20
_MOST_NUMERALS = 12  # more labels than this, all in digits, are numbers that were read as text
_MISSING = "Leave out such rows from every argument, or fill them in."


class Covariate(NamedTuple):
    """A number, or with `levels` a label. Each level after the first is contrasted with that."""

    name: str
    levels: tuple[str, ...] = ()

    def column_names(self) -> list[str]:
        return [f"{self.name}[{x}]" for x in self.levels[1:]] if self.levels else [self.name]

    def checked(self, value: Any) -> str | float:
        if self.levels:
            return level_among(f"covariate {self.name!r}", value, self.levels)
        number: Any = value.item() if isinstance(value, np.number | np.bool_) else value
        is_number = isinstance(number, Real | Decimal) and not is_missing(number)
        if not (is_number and abs(number) < 1e300):
            raise ValueError(f"covariate {self.name!r} must be a finite number, not {value!r}.")
        return float(number)

    def encode(self, value: object) -> list[object]:
        return [value == level for level in self.levels[1:]] or [value]


class Labels(NamedTuple):
    """A column of labels. A code of -1 is missing."""

    levels: list[str]
    codes: Indices

    @classmethod
    def of(cls, name: str, values: Any) -> Self:
        """The levels come in the order of a categorical column's categories, or else sorted."""
        if type(values) is cls:
            return values
        items = _as_array(name, values)
        if items.dtype.kind in "biu":
            distinct, codes = np.unique(items, return_inverse=True)
            return cls(list(map(str, distinct.tolist())), codes)
        if items.dtype == np.float32 and _categories(values) is None:
            items = items.astype(str).astype(float)  # so that 0.1 is named so
        elif items.dtype.kind in "mM":
            items = _moments(values, items)
        cells = items.tolist()
        present = _distinct(name, cells)
        order = _categories(values) or sorted(
            present, key=lambda x: (0, x) if isinstance(x, Real | Decimal) else (1, str(x))
        )
        levels = list(dict.fromkeys(map(label_of, order)))
        position = dict(zip(levels, range(len(levels)), strict=True))
        code_of = {item: position[label_of(item)] for item in present}
        return cls(levels, np.fromiter((code_of.get(c, -1) for c in cells), np.intp, len(cells)))

    @classmethod
    def combined(cls, name: str, values: Any) -> Self:
        """Take one column, or a table whose combinations of labels are the levels."""
        if (columns := _named_columns(_collected(values))) is None:
            return cls.of(name, values)
        each = [cls.of(f"{name} column {key!r}", column) for key, column in columns.items()]
        if not each:
            raise ValueError(f"{name} must have a column.")
        for key, labels in zip(columns, each, strict=True):
            check_length(f"{name} column {key!r}", labels.codes, "the first", each[0].codes.size)
        codes = np.column_stack([labels.codes for labels in each])
        rows, found = np.unique(codes, axis=0, return_inverse=True)
        levels = [
            ", ".join(
                x.levels[code] if code >= 0 else "" for x, code in zip(each, row, strict=True)
            )
            for row in rows.tolist()
        ]
        return cls(levels, np.where((codes < 0).any(axis=1), -1, found.ravel()))

    def among(self, name: str, is_kept: Flags) -> "Labels":
        """Refuse missing labels, and keep the levels of the kept rows. Other rows get any code."""
        check_length(name, self.codes, "time", is_kept.size)
        missing = np.broadcast_to("missing", is_kept.shape)
        refuse_rows(name, "must have a value", self.codes < 0, missing, _MISSING)
        is_used = np.bincount(self.codes[is_kept], minlength=len(self.levels)) > 0
        if is_used.all():
            return self
        levels = [level for level, used in zip(self.levels, is_used, strict=True) if used]
        return Labels(levels, (np.cumsum(is_used) - 1)[self.codes])

    def recoded(self, name: str, levels: Sequence[str]) -> Indices:
        """Return each row's place among other levels, which must hold its own."""
        own = self.among(name, np.ones(self.codes.size, bool))
        places = dict(zip(levels, range(len(levels)), strict=True))
        for label in own.levels:
            if label not in places:
                raise ValueError(f"{name} must be one of {listed_levels(levels)}, not {label!r}.")
        return np.array([places[label] for label in own.levels], np.intp)[own.codes]

    def to_compare(self, is_kept: Flags, most: int) -> "Labels":
        """Return the groups among the kept rows, if there are enough and not too many."""
        names, _ = groups = self.among("groups", is_kept)
        if len(names) < 2:
            raise ValueError(f"groups must have two labels or more, but all are {names[0]!r}.")
        if len(names) > most:
            raise ValueError(f"groups must have at most {most:,} labels, not {len(names):,}.")
        return groups


class Coding(NamedTuple):
    """How a user's covariates become the columns of the matrix."""

    covariates: tuple[Covariate, ...]
    strata: tuple[str, ...] = ()  # the names of any columns whose combinations are the strata

    def names(self) -> list[str]:
        return [name for covariate in self.covariates for name in covariate.column_names()]

    def slices(self) -> Iterator[tuple[str, slice]]:
        """Yield each covariate's name and columns."""
        stop = 0
        for covariate in self.covariates:
            start, stop = stop, stop + len(covariate.column_names())
            yield covariate.name, slice(start, stop)

    def values_of(self, subject: Any) -> list[object]:
        """Return one subject's value of each covariate, given by name or else in order."""
        names, subject = [each.name for each in self.covariates], _collected(as_item(subject))
        if _is_series(subject):
            keys = list(subject.index)
            is_named = str in map(type, keys) or {*names} <= {*map(str, keys)}
            subject = subject.to_dict() if is_named else subject
        elif hasattr(subject, "_asdict"):
            subject = subject._asdict()
        if (columns := _named_columns(subject)) is not None:
            for name in names:
                if name not in columns:
                    raise ValueError(f"at needs a value for the covariate {name!r}.")
            values = [_as_cells(columns[name]).ravel() for name in names]
        else:
            cells = _as_cells(subject)
            is_one = cells.ndim < 2 or len(cells) == 1
            values = list(cells.reshape(-1, 1)) if is_one else [cells.ravel()]
        if len(values) != len(names) or any(value.size != 1 for value in values):
            raise ValueError(
                f"at takes one subject, with one value for each of {', '.join(map(repr, names))}."
                if names
                else "This fit has no covariates, so at takes none."
            )
        return [
            each.checked(as_item(value[0]))
            for each, value in zip(self.covariates, values, strict=True)
        ]

    def with_strata(self, strata: Any) -> Self:
        return self._replace(strata=tuple(_named_columns(_collected(strata)) or ()))

    def ordered_strata(self, strata: Any) -> Any:
        """Pick the strata's columns by name, if those have names now and had them in the fit."""
        if _is_series(strata) and self.strata and {*self.strata} <= {*map(str, strata.index)}:
            strata = strata.to_dict()
        if not self.strata or (columns := _named_columns(_collected(strata))) is None:
            return strata
        for name in self.strata:
            if name not in columns:
                raise ValueError(f"strata must have the column {name!r}, as in the fit.")
        return {name: columns[name] for name in self.strata}

    def encode(self, values: list[object]) -> Floats:
        pairs = zip(self.covariates, values, strict=True)
        return np.array([x for covariate, value in pairs for x in covariate.encode(value)], float)

    def design_of(self, subjects: Any) -> Design:
        """Code new rows, whose columns are given by name or else in order."""
        names, subjects = [each.name for each in self.covariates], _collected(subjects)
        if (named := _named_columns(subjects)) is not None:
            for name in names:
                if name not in named:
                    raise ValueError(f"covariates must have the column {name!r}.")
            columns = [named[name] for name in names]
        elif _is_series(subjects) and len(names) > 1:
            columns = self.values_of(subjects)
        else:
            cells = subjects if isinstance(subjects, np.ndarray) else _as_cells(subjects)
            if cells.ndim < 2:  # one covariate, or else one subject
                cells = cells.reshape((-1, 1) if len(names) == 1 else (1, -1))
            if cells.ndim > 2 or cells.shape[1] != len(names):
                raise ValueError(
                    f"covariates must have a column for each of {listed_levels(names)}, but have "
                    f"the shape {cells.shape}."
                )
            columns = list(cells.T)
        size = max((len(column) for column in columns if np.ndim(column)), default=1)
        columns = [column if np.ndim(column) else [column] * size for column in columns]
        pairs = zip(self.covariates, columns, strict=True)
        coded = [_recoded(covariate, column, size) for covariate, column in pairs]
        return self.assembled(coded, size if names else len(subjects))

    def assembled(self, columns: list[NDArray[Any]], size: int) -> Design:
        """Each column holds numbers, or else each row's place among its covariate's levels."""
        width, blocks = len(self.names()), [np.empty((size, 0))]
        places, codes = list[int](), list[Indices]()
        for each, (_, part), column in zip(self.covariates, self.slices(), columns, strict=True):
            if len(each.levels) > _MOST_DENSE_LEVELS:
                codes.append(np.where(column > 0, part.start + column - 1, width))
                continue
            places += range(part.start, part.stop)
            block = column[:, None]
            blocks.append(block == np.arange(1, len(each.levels)) if each.levels else block)
        factors = np.ascontiguousarray(np.array(codes, np.intc).reshape(len(codes), size).T)
        return Design(np.hstack(blocks), np.array(places, np.intp), factors, width)


def read_covariates(
    covariates: Any, is_kept: Flags, reference: Mapping[str, Hashable] | None
) -> tuple[Coding, Floats]:
    """Return the coding and the whole matrix, which may share the caller's memory."""
    coding, design = read_design(covariates, is_kept, reference)
    return coding, design.dense()


def read_design(
    covariates: Any, is_kept: Flags, reference: Mapping[str, Hashable] | None
) -> tuple[Coding, Design]:
    reference = {str(name): level for name, level in dict(reference or {}).items()}
    columns = named_covariates(covariates, is_kept.size)
    for name in reference.keys() - columns.keys():
        raise ValueError(f"reference names {name!r}, which is not a covariate.")
    if type(covariates) is np.ndarray and covariates.dtype == np.float64 and not reference:
        matrix = np.ascontiguousarray(covariates).reshape(is_kept.size, len(columns))
        return Coding(tuple(map(Covariate, columns))), Design.of(matrix)

    coded = [_coded(name, values, is_kept, reference) for name, values in columns.items()]
    coding = Coding(tuple(covariate for covariate, _ in coded))
    return coding, coding.assembled([column for _, column in coded], is_kept.size)


def level_among(name: str, value: Any, levels: Sequence[str]) -> str:
    for label in _spellings(value):
        if label in levels:
            return label
    raise ValueError(f"{name} must be one of {listed_levels(levels)}, not {value!r}.")


def listed_levels(levels: Sequence[str]) -> str:
    more = f" and {len(levels) - _MOST_LISTED:,} more" * (len(levels) > _MOST_LISTED)
    return ", ".join(map(repr, levels[:_MOST_LISTED])) + more


def refuse_missing(name: str, values: Floats) -> None:
    refuse_rows(f"covariate {name!r}", "must be finite", ~np.isfinite(values), values, _MISSING)


def label_of(item: object) -> str:
    """Return a level's name, which is the same for 2, 2.0 and "2"."""
    if isinstance(item, Decimal) and item.is_finite():
        return format(item.normalize(), "f")
    return str(int(item) if isinstance(item, float | np.floating) and item % 1 == 0 else item)


def _spellings(value: Any) -> Iterator[str]:
    """Yield the names that a level may have. A 32-bit 0.1 may be named so, or by all digits."""
    yield label_of(value)
    if isinstance(value, float | np.floating) and abs(number := float(value)) < 1e38:
        single = np.float32(number)
        if number in (float(single), float(str(single))):
            yield from (label_of(single), label_of(float(single)))


def named_covariates(covariates: Any, size: int) -> dict[str, Any]:
    """Return the columns by the names that a fit gives them."""
    if (columns := _named_columns(covariates := _collected(covariates))) is not None:
        return columns
    if hasattr(covariates, "name") or _categories(covariates) is not None:
        name = getattr(covariates, "name", None)
        return {"x0" if name in (None, "") else str(name): covariates}
    return _columns_of_array(covariates, size)


def indexed_columns(table: Any, name: str = "covariates") -> dict[str, object]:
    """Return the columns that may have a pandas index, for `check_alignment`."""
    if not (columns := _named_columns(table)):
        return {name: table}
    kind = "column" if name == "covariates" else f"{name} column"
    return {f"{kind} {key!r}": column for key, column in columns.items()}


def _coded(
    name: str, values: Any, is_kept: Flags, reference: Mapping[str, Hashable]
) -> tuple[Covariate, NDArray[Any]]:
    what = f"covariate {name!r}"
    is_declared = name in reference or type(values) is Labels or _categories(values) is not None
    if not (is_declared or _is_text(what, items := _as_array(what, values))):
        numbers = _as_numbers(what, items)
        check_length(what, numbers, "time", is_kept.size)
        refuse_missing(name, numbers)
        return Covariate(name), numbers

    levels, codes = Labels.of(what, values).among(what, is_kept)
    if len(levels) == 1:
        raise ValueError(f"{what} is constant: it is {levels[0]!r} in every row. Leave it out.")
    are_numerals = all(level.lstrip("+-").replace(".", "", 1).isdigit() for level in levels)
    if len(levels) > (_MOST_NUMERALS if are_numerals and not is_declared else _MOST_LEVELS):
        raise ValueError(
            f"{what} has {len(levels):,} different labels, each of which would get a coefficient. "
            "If they are numbers, convert the column; if they name subjects, leave it out."
        )
    if are_numerals and not is_declared and len(levels) > 2:
        warn(
            f"{what} holds numbers as text, so each gets a coefficient of its own. Convert it to "
            "numbers, or else name its level in reference.",
            DataWarning,
        )
    spellings = list(_spellings(reference.get(name, levels[0])))
    first = next((label for label in spellings if label in levels), spellings[0])
    if first not in levels:
        known = ", ".join(map(repr, levels))
        raise ValueError(f"The reference of {what} must be one of {known}, not {first!r}.")
    moved = levels.index(first)
    ordered = (first, *levels[:moved], *levels[moved + 1 :])
    return Covariate(name, ordered), np.where(codes == moved, 0, codes + (codes < moved))


def _recoded(covariate: Covariate, values: Any, size: int) -> NDArray[Any]:
    what = f"covariate {covariate.name!r}"
    if covariate.levels:
        column: NDArray[Any] = Labels.of(what, values).recoded(what, covariate.levels)
    else:
        if _is_text(what, items := _as_array(what, values)):
            raise ValueError(f"{what} must hold numbers, as it did in the fit.")
        refuse_missing(covariate.name, column := _as_numbers(what, items))
    check_length(what, column, "the longest covariate", size)
    return column


def _named_columns(table: Any) -> dict[str, Any] | None:
    """Return the columns of a mapping, a record array, or a pandas, Polars or Arrow table."""
    if isinstance(table, Mapping):
        keys = list(table)
    elif isinstance(table, np.ndarray | np.void):
        if table.dtype.names is None:
            return None
        keys = list(table.dtype.names)
    elif hasattr(type(table), "columns") and not hasattr(type(table), "collect"):
        keys = list(table.column_names if hasattr(type(table), "column_names") else table.columns)
    else:
        return None
    names = list(map(str, keys))
    for name in {name for name in names if names.count(name) > 1}:
        raise ValueError(f"More than one column is named {name!r}.")
    return {name: table[key] for name, key in zip(names, keys, strict=True)}


def _collected(table: Any) -> Any:
    """Return a lazy Polars frame or a stream of Arrow batches as a table."""
    for method in ("collect", "read_all"):
        if hasattr(type(table), method):
            return getattr(table, method)()
    return table


def _columns_of_array(values: Any, size: int) -> dict[str, Any]:
    array = values if isinstance(values, np.ndarray) else _as_cells(values)
    if array.ndim == 1:
        array = array[:, None] if array.size else np.empty((size, 0))
    if array.ndim != 2 or len(array) != size:
        raise ValueError(
            f"covariates must be a data frame, or an array with a row for each of the {size:,} "
            f"lifetimes, but has the shape {array.shape}."
        )
    return {f"x{index}": array[:, index] for index in range(array.shape[1])}


def _as_cells(values: Any) -> NDArray[Any]:
    if arrow_column(values) is not None or hasattr(values, "to_list"):
        return as_objects(values)
    if isinstance(values, list | tuple):
        # NumPy would turn a list's numbers and NaN into text, if it had any.
        return np.asarray(as_item(values), dtype=object)
    array = as_array(values)
    return np.asarray(_moments(values, array) if array.dtype.kind in "mM" else array, object)


def _as_array(name: str, values: Any) -> NDArray[Any]:
    return as_column(name, _as_cells(values) if isinstance(values, list | tuple) else values)


def _moments(values: Any, array: NDArray[Any]) -> NDArray[Any]:
    """Return dates or durations as objects. NumPy would list nanoseconds as integers."""
    if not isinstance(values, np.ndarray | np.generic):
        return as_objects(values)
    is_fine = np.datetime_data(array.dtype)[0] == "ns"
    return (array.astype(f"{array.dtype.kind}8[us]") if is_fine else array).astype(object)


def _distinct(name: str, cells: list[Any]) -> list[Any]:
    """Return the distinct values that are not missing."""
    try:
        return [item for item in dict.fromkeys(cells) if not is_missing(item)]
    except TypeError as error:
        raise TypeError(f"{name} must have one number or label a row, not several.") from error


def _is_text(name: str, items: NDArray[Any]) -> bool:
    if items.dtype.kind != "O":
        return items.dtype.kind in "UT"
    kinds = {isinstance(item, str) for item in _distinct(name, items.tolist())}
    if len(kinds) > 1:
        raise ValueError(f"{name} holds both numbers and text. Convert it to one or the other.")
    return True in kinds


def _as_numbers(name: str, items: NDArray[Any]) -> Floats:
    if items.dtype.kind == "O":
        cells = [int(x) if isinstance(x, bool | np.bool_) else x for x in items.tolist()]
        items = np.array(cells, dtype=object)
    return items.astype(float, copy=False) if items.dtype.kind in "bf" else as_floats(name, items)


def _categories(values: Any) -> list[Any] | None:
    """Return the categories of a categorical column in their order, or [] if they have none."""
    if (arrow := arrow_column(values)) is not None:
        if not hasattr(arrow.type, "ordered"):
            return None
        chunks = getattr(arrow, "chunks", [arrow]) if arrow.type.ordered else []
        return [x for chunk in chunks for x in chunk.dictionary.to_pylist() if not is_missing(x)]
    dtype = getattr(values, "dtype", None)
    if (kind := type(dtype).__name__) == "Enum" or kind == "CategoricalDtype":
        return list(getattr(dtype, "categories"))  # noqa: B009
    return [] if kind == "Categorical" else None


def _is_series(values: Any) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series)
