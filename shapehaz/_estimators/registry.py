"""The public estimators, and the one place that refuses data of a kind that a method lacks."""

from collections.abc import Collection, Mapping
from typing import TypeVar

from .._data.kinds import Kind, Kinds, kinds_of
from .._data.lifetimes import Lifetimes
from .._data.samples import require_non_negative
from .._data.sources import Source
from .model import Model

Registered = TypeVar("Registered", bound=type[Model])

REGISTRY: dict[str, type[Model]] = {}


def register(cls: Registered) -> Registered:
    """Make an estimator known to the command, to `load`, to refusals and to the shared tests."""
    REGISTRY[cls.__name__] = cls
    return cls


def command_models() -> dict[str, tuple[type[Model], Mapping[str, object]]]:
    """Return the class and the arguments behind each value of the command's --model."""
    return {
        name: (cls, arguments)
        for cls in REGISTRY.values()
        for name, arguments in cls._MODELS.items()
    }


def kinds_taken(model: Model) -> Kinds:
    return model._takes()


def require_kinds(data: Source, takes: Kinds, user: object, advice: str = "") -> None:
    """Refuse the kinds of data that `user`, a model or the name of a test, cannot use in full."""
    kinds = kinds_of(data)
    for kind in kinds:
        if kind not in takes:
            remedy = f"For {kind.value} use {_able(kinds, user)}."
            remedy = remedy if kind is Kind.CUTOFF else advice or remedy
            if kind is Kind.NEGATIVE and isinstance(data, Lifetimes):
                require_non_negative(data, remedy)  # which names the row
            lack = "needs exact or right-censored times" if kind is Kind.INTERVALS else None
            raise ValueError(f"{user} {lack or f'takes no {kind.value}'}. {remedy}")


def _able(kinds: Collection[Kind], user: object) -> str:
    """Name the estimators that the command offers, and that take all these kinds of data."""
    *others, last = (
        f"{name} with other options" if isinstance(getattr(user, "baseline", user), cls) else name
        for name, cls in sorted(REGISTRY.items())
        if cls._MODELS and cls._TAKES.issuperset(kinds)
    )
    return f"{', '.join(others)} or {last}" if others else last
