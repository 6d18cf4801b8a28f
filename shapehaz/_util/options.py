"""Checks of the arguments that are not data."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return value
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_number(name: str, value: object, alternative: str = "") -> float:
    """Return a finite number. `alternative` names what else the caller would have accepted."""
    expected = f"a finite number{alternative and ' or '}{alternative}"
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        error = ValueError if alternative and isinstance(value, str) else TypeError
        raise error(f"{name} must be {expected}, not {value!r}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be {expected}, not {value!r}.")
    return float(value)


def check_positive(name: str, value: object, alternative: str = "") -> float:
    if type(value) is float and 0 < value < math.inf:
        return value
    number = check_number(name, value, alternative)
    if number <= 0:
        raise ValueError(f"{name} must be positive, not {value!r}.")
    return number


def check_count(name: str, value: object, least: int = 1) -> int:
    if type(value) is not int and (isinstance(value, bool) or not isinstance(value, Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value!r}.")
    return int(value)


def check_level(confidence_level: object) -> float:
    level = check_number("confidence_level", confidence_level)
    if not 0 < level < 1:
        raise ValueError(
            f"confidence_level must lie strictly between 0 and 1, such as 0.95, not {level!r}."
        )
    return level


def check_costs(planned_cost: object, failure_cost: object) -> tuple[float, float]:
    planned = check_positive("planned_cost", planned_cost)
    return planned, check_positive("failure_cost", failure_cost)


def check_window(window: object) -> tuple[float, float]:
    ends = list(window) if isinstance(window, Iterable) else []
    are_numbers = all(isinstance(end, Real) and not isinstance(end, bool) for end in ends)
    if not (are_numbers and len(ends) == 2 and ends[0] < ends[1]):
        raise ValueError(f"window must be a pair (start, end), with start < end, not {window!r}.")
    return float(ends[0]), float(ends[1])
