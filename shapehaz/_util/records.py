"""Reading the values of a saved fit, each only if it has its proper type, shape and range."""

import math
from collections.abc import Collection
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .typing import Floats

_INFINITIES = {"inf": math.inf, "-inf": -math.inf}


class Malformed(ValueError):
    """Why a file is no saved fit, as a clause."""


class Record(NamedTuple):
    """A JSON object, and the path of keys to it."""

    fields: dict[str, Any]
    path: str

    def fault(self, key: str, rule: str) -> Malformed:
        return Malformed(f"{self.path}{key} must {rule}")

    def require(self, key: str, holds: object, rule: str) -> None:
        if not holds:
            raise self.fault(key, rule)

    def has(self, key: str) -> bool:
        return self.fields.get(key) is not None

    def typed(self, key: str, kind: type, words: str) -> Any:
        self.require(key, type(self.fields.get(key)) is kind, f"be {words}")
        return self.fields[key]

    def record(self, key: str) -> "Record":
        return Record(self.typed(key, dict, "an object"), f"{self.path}{key}.")

    def records(self, key: str) -> list["Record"]:
        items = self.typed(key, list, "a list")
        self.require(key, all(type(item) is dict for item in items), "hold objects")
        return [Record(item, f"{self.path}{key}.{index}.") for index, item in enumerate(items)]

    def labels(self, key: str) -> list[Any]:
        labels = self.typed(key, list, "a list")
        is_plain = {*map(type, labels)} <= {str, int, float, bool}
        self.require(key, is_plain and len(set(labels)) == len(labels), "hold distinct labels")
        return list(labels)

    def flag(self, key: str) -> bool:
        return bool(self.typed(key, bool, "true or false"))

    def count(self, key: str) -> int:
        self.require(key, 0 <= (count := self.typed(key, int, "a count")) < 2**62, "be a count")
        return int(count)

    def choice(self, key: str, choices: Collection[str]) -> str:
        words = f"one of {', '.join(choices)}"
        self.require(key, self.typed(key, str, words) in choices, f"be {words}")
        return str(self.fields[key])

    def texts(self, key: str) -> list[str]:
        texts = self.typed(key, list, "a list")
        is_text = all(type(text) is str for text in texts)
        self.require(key, is_text and len(set(texts)) == len(texts), "hold distinct texts")
        return list(texts)

    def number(self, key: str, least: float = -math.inf, is_finite: bool = True) -> float:
        return float(self.array(key, (), least, is_finite))

    def array(
        self, key: str, shape: tuple[int, ...], least: float = -math.inf, is_finite: bool = True
    ) -> Floats:
        """The first entry of `shape` may be -1, for any length."""
        words = f"be an array of numbers of the shape {shape}" if shape else "be a number"
        cells: list[Any] = [self.fields.get(key)]
        found = []
        for size in shape:
            self.require(key, {*map(type, cells)} <= {list}, words)
            found.append(len(cells[0]) if size < 0 else size)
            self.require(key, {*map(len, cells)} <= {found[-1]}, words)
            cells = list(chain.from_iterable(cells))
        if str in (types := {*map(type, cells)}):
            cells = [_INFINITIES.get(cell) if type(cell) is str else cell for cell in cells]
            types = {*map(type, cells)}
        self.require(key, types <= {int, float}, words)
        try:
            array = np.array(cells, dtype=float).reshape(found)
        except OverflowError:
            raise self.fault(key, words) from None
        self.require(key, not is_finite or np.isfinite(array).all(), "be finite")
        self.require(key, (array >= least).all(), f"be at least {least:g}")
        return array

    def ascending(self, key: str, least: float = 0) -> Floats:
        array = self.array(key, (-1,), least)
        self.require(key, array.size > 1 and (np.diff(array) > 0).all(), "hold rising times")
        return array
