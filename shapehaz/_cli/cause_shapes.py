"""What ``shapehaz shapes --cause`` shows: a check of each cause's own hazard."""

from typing import Any, NamedTuple, Self

from .._competing.solver.split import failing_of, overlap
from .._data.causes import Causes
from .._data.samples import observed_rows
from .._display.groups import MOST_PANELS
from .._files.errors import printable, quoted
from .._files.samples import Sample
from .._report.answers import in_order
from .._shapes.check import ShapeCheck, check_shapes
from .._util import progress
from .._util.exceptions import concerning
from . import output
from .causes import has_failures
from .errors import CommandError
from .inputs import Samples, speaking_of
from .shapes import ShapeOutput, record_of, rows_of


class CauseShapeOutput(NamedTuple):
    checks: dict[str | None, dict[str, ShapeCheck]]  # by group, and then by cause
    confidence_level: float

    @classmethod
    def of(cls, samples: Samples, level: float) -> Self:
        checks = {}
        for group, sample in progress.counted("checking shapes", samples.items()):
            with speaking_of(group, sample):
                checks[group] = _checks(sample, level) if has_failures(sample.data) else {}
        if not any(checks.values()):
            raise CommandError("No subject failed, so there are no causes to tell apart.")
        return cls(checks, level)

    def sections(self) -> list[str]:
        return [
            output.titled(
                group,
                "\n\n".join(
                    f"The hazard of cause {printable(cause, 200)}\n{check.summary()}"
                    for cause, check in checks.items()
                )
                or "No subject failed, so there is no hazard to check.",
            )
            for group, checks in self.checks.items()
        ]

    def as_csv(self) -> bytes:
        rows = [
            (group, {"cause": cause, **row})
            for group, cause, check in self._each()
            for row in rows_of(check)
        ]
        names = ["cause", "shape", "pvalue", "allowed"]
        return output.as_csv(names, rows, None not in self.checks)

    def as_json(self) -> bytes:
        records = [
            {"group": group, "cause": cause, **record_of(check)}
            for group, cause, check in self._each()
        ]
        return output.as_json({"confidence_level": self.confidence_level, "checks": records})

    def figure(self, time_label: str) -> Any:
        if (count := len(self._each())) > MOST_PANELS:
            raise CommandError(f"--plot draws at most {MOST_PANELS} hazards, not {count}.")
        panels: dict[str | None, ShapeCheck] = {
            cause if group is None else f"{group}: {quoted(cause)}": check
            for group, cause, check in self._each()
        }
        return ShapeOutput(panels).figure(time_label)

    def _each(self) -> list[tuple[str | None, str, ShapeCheck]]:
        return [(group, *item) for group, each in self.checks.items() for item in each.items()]


def _checks(sample: Sample, level: float) -> dict[str, ShapeCheck]:
    causes, rows = Causes.read(sample.data, sample.causes)
    rows = observed_rows(rows)
    if interval := overlap(rows):
        raise ValueError(
            "a hazard for each cause needs intervals that do not overlap, but ({:g}, {:g}] holds "
            "the end of another. 'shapehaz fit --cause' gives the incidences.".format(*interval)
        )
    checks = {}
    for cause in in_order(causes.labels()):
        own = failing_of(rows, [causes.code_of(cause)])
        with concerning(f"cause {quoted(cause)}"):
            checks[cause] = check_shapes(own, confidence_level=level)
    return checks
