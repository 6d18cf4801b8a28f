"""The estimator of the mean cumulative count of repairs."""

from __future__ import annotations

from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from .._data.histories import Histories, histories_record, read_histories
from .._data.kinds import Kind
from .._data.repair_table import RepairTable
from .._estimators.model import Model, model_record, query
from .._estimators.registry import register
from .._util.records import Record
from .._util.typing import Floats
from .fit import MeanCountFit
from .solver import solve


@register
class MeanCumulative(Model):
    """The mean cumulative function: the mean number of repairs of a system by each age.

    This is Nelson's estimate, with the robust standard errors of [1]_. It assumes only that the
    systems are independent, and that the end of a record does not depend on its repairs.

    Attributes
    ----------
    domain_ : tuple of float
        From 0 to the end of the longest record.

    References
    ----------
    .. [1] J. F. Lawless and C. Nadeau (1995). Some simple robust methods for the analysis of
       recurrent events. Technometrics 37, 158-168.

    Examples
    --------
    >>> from shapehaz import Histories, MeanCumulative
    >>> data = Histories(["a", "a", "a", "b"], [40, 80, 90, 70], [1, 1, 0, 0])
    >>> MeanCumulative().fit(data).count([50, 90])
    array([0.5, 1.5])
    """

    domain_: tuple[float, float]

    _TAKES = frozenset({Kind.HISTORIES})
    _MODELS: ClassVar = {"mean-cumulative": {}}

    _fitted: MeanCountFit

    def __init__(self) -> None:
        pass

    def fit(self, histories: Histories) -> Self:
        """Estimate the mean count of repairs at every age.

        Parameters
        ----------
        histories : Histories
            The repairs of each system, and the end of its record.

        Returns
        -------
        self
            The fitted estimator.
        """
        self._forget()
        if not isinstance(histories, Histories):
            raise TypeError(
                "MeanCumulative takes Histories(system, time, event), not "
                f"{type(histories).__name__}. For lifetimes use NPMLE."
            )
        table = RepairTable.of(histories)
        return self._hold(MeanCountFit(histories, table, solve(table)))

    def difference(
        self, other: MeanCumulative, t: ArrayLike | None = None, confidence_level: float = 0.95
    ) -> dict[str, Floats]:
        """Return this `count` minus that of other systems, with pointwise confidence intervals.

        `logrank_test` compares groups at all ages at once.

        Parameters
        ----------
        other : MeanCumulative
            A fit to other, independent systems.
        t : array_like, optional
            The ages. By default 21 that span those which both fits cover.
        confidence_level : float
            The confidence level of the intervals.

        Returns
        -------
        dict
            The columns "time", "estimate", "low" and "high".
        """
        if not isinstance(other, MeanCumulative):
            raise TypeError(f"other must be a fitted MeanCumulative, not {type(other).__name__}.")
        return self._fitted.difference(other._fitted, t, confidence_level)

    count = query(MeanCountFit.count)
    standard_error = query(MeanCountFit.standard_error)
    count_interval = query(MeanCountFit.count_interval)
    at_risk = query(MeanCountFit.at_risk)
    forecast = query(MeanCountFit.forecast)
    table = query(MeanCountFit.table)
    to_frame = query(MeanCountFit.to_frame)
    plot = query(MeanCountFit.plot)

    def _document(self) -> dict[str, Any]:
        """The estimate is a closed form of the data."""
        return model_record(self) | {"data": histories_record(self._fitted.data)}

    def _read(self, document: Record) -> Self:
        return self.fit(read_histories(document.record("data")))
