"""The NPMLE under Vardi's multiplicative censoring."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._core import mixture as kernel
from .._core.mixture import Mixture
from .._curves.discrete import DiscreteCurve
from .._data.columns import refuse_rows
from .._data.lifetimes import Lifetimes, is_right_censored
from .._data.samples import without_weightless_rows
from .._display.distributions import plot_distribution
from .._util.options import check_choice
from .._util.typing import Floats
from .base import DiscreteEstimator, check_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class MultiplicativeNPMLE(DiscreteEstimator):
    r"""The NPMLE when some lifetimes are seen only after multiplication by a uniform factor.

    In ``fit(time, event)`` an `event` of 1 marks a whole lifetime X, and 0 marks U X, with U
    uniform on (0, 1) and unobserved. Times must be positive.

    Parameters
    ----------
    method : {"auto", "newton", "hybrid", "icm", "em"}
        As for `NPMLE`; "auto" is "newton".
    tol, max_iter
        As for `NPMLE`.

    Attributes
    ----------
    support_ : ndarray of shape (k, 2)
        The observed times that carry mass, each as an interval with equal ends.
    mass_, log_likelihood_, method_, convergence_
        As for `NPMLE`.

    Notes
    -----
    A whole lifetime contributes its mass :math:`p_j`, and a shrunken one z the density
    :math:`\sum_{x_j \ge z} p_j / x_j`. Between two observed times the derivative towards a point
    mass falls like 1 / x, so the gap, taken over the observed times, covers every distribution.

    References
    ----------
    .. [1] Y. Vardi (1989). Multiplicative censoring, renewal processes, deconvolution and
       decreasing density: nonparametric estimation. Biometrika 76, 751-761.

    Examples
    --------
    >>> from shapehaz import MultiplicativeNPMLE
    >>> MultiplicativeNPMLE().fit([1, 3], [0, 0]).mass_.round(6)
    array([0.25, 0.75])
    """

    def __init__(
        self,
        *,
        method: Literal["auto", "newton", "hybrid", "icm", "em"] = "auto",
        tol: float = 1e-9,
        max_iter: int | None = None,
    ) -> None:
        self.method = method
        self.tol = tol
        self.max_iter = max_iter

    def plot(
        self,
        kind: Literal["survival", "cdf", "cumulative_hazard"] = "survival",
        *,
        ax: "Axes | None" = None,
        **line_options: Any,
    ) -> "Axes":
        """Draw the estimate and return the axes. `line_options` go to ``ax.plot``."""
        return plot_distribution(self._curve, self._span(), kind, ax, None, line_options)

    def _fit(self, data: Lifetimes) -> None:
        method = check_choice("method", self.method, ("auto", *kernel.METHODS))
        self.method_ = "newton" if method == "auto" else method
        limits = check_limits(self.tol, self.max_iter)
        _check_data(data if data.censoring == "right" else without_weightless_rows(data))
        data = without_weightless_rows(data)
        times, position = np.unique(data.time, return_inverse=True)
        if float(times[0]) * 1e90 < times[-1]:
            raise ValueError("time spans more than 90 orders of magnitude. Round the smallest up.")

        # In q = p / x, from the largest time down, a shrunken time is a left-censored row.
        cells = np.arange(times.size, dtype=np.intc)
        whole, shrunken = (
            np.bincount(position, data.weights * rows)[::-1] for rows in (data.event, ~data.event)
        )
        cost = times[::-1] / times[-1]
        mixture = Mixture().set_rows(
            times.size,
            np.concatenate([np.zeros_like(cells), cells]),
            np.concatenate([cells + 1, cells + 1]),
            np.concatenate([shrunken, whole]).astype(float),
            cost,
        )
        self._maximise(mixture, limits)
        self.log_likelihood_ += float(whole @ np.log(cost) - shrunken.sum() * np.log(times[-1]))
        mass = (mixture.masses() * cost)[::-1]
        self._set_curve(DiscreteCurve(np.column_stack([times, times])[mass > 0], mass[mass > 0]))

    def _restore(self, data: Lifetimes) -> None:
        self._set_curve(self._curve)

    def _scored(self, data: Lifetimes, window: object) -> Lifetimes | None:
        raise ValueError("MultiplicativeNPMLE takes no window: a shrunken time fits in none.")

    def _log_probabilities(self, data: Lifetimes) -> Floats:
        _check_data(data)
        times, mass = self._curve.support[:, 1], self._curve.mass
        density = np.append(np.cumsum((mass / times)[::-1])[::-1], 0)
        position = np.searchsorted(times, data.time)
        at_time = np.append(mass, 0)[position] * (np.append(times, np.inf)[position] == data.time)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.where(data.event, at_time, density[position])))


def _check_data(data: Lifetimes) -> None:
    if not is_right_censored(data) or data.entry is not None:
        raise ValueError(
            "MultiplicativeNPMLE takes times and events only. For intervals or delayed entry "
            "use NPMLE."
        )
    refuse_rows(
        "time", "must be positive under multiplicative censoring", data.time <= 0, data.time
    )
