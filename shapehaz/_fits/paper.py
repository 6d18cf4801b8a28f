"""How any fit reaches the probability plot, which needs estimators from the layer above.

The named laws supply it, as each family supplies its estimators to the registry.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from .fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class PaperRequest(NamedTuple):
    law: str | None
    ax: "Axes | None"
    confidence_level: float | None
    line_options: dict[str, Any]
    has_points: bool = True
    # Whether the fit is one of its own data, to which other estimators can be fitted too.
    is_of_its_data: bool = True


Painter = Callable[[Fit, PaperRequest], "Axes"]
_PAINTERS: list[Painter] = []


def paper_painter(painter: Painter) -> Painter:
    _PAINTERS.append(painter)
    return painter


def plot_on_paper(fit: Fit, request: PaperRequest) -> "Axes":
    return _PAINTERS[-1](fit, request)


def is_paper(kind: object, law: object) -> bool:
    if law is not None and kind != "probability":
        raise ValueError(f"law applies only to plot('probability'), not to plot({kind!r}).")
    return kind == "probability"
