"""What ``shapehaz shapes`` shows."""

from typing import Any, NamedTuple, Self

from .._display.groups import MOST_PANELS, grid_of, new_figure, set_title
from .._files.errors import printable
from .._shapes.check import ShapeCheck, check_shapes
from .._util import progress
from . import output
from .errors import CommandError
from .inputs import Samples, speaking_of


class ShapeOutput(NamedTuple):
    checks: dict[str | None, ShapeCheck]

    @classmethod
    def of(cls, samples: Samples, level: float) -> Self:
        checks = {}
        for group, sample in progress.counted("checking shapes", samples.items()):
            with speaking_of(group, sample):
                checks[group] = check_shapes(sample.data, confidence_level=level)
        return cls(checks)

    def sections(self) -> list[str]:
        return [output.titled(group, check.summary()) for group, check in self.checks.items()]

    def as_csv(self) -> bytes:
        rows = [(group, row) for group, check in self.checks.items() for row in rows_of(check)]
        return output.as_csv(["shape", "pvalue", "allowed"], rows, None not in self.checks)

    def as_json(self) -> bytes:
        records = [{"group": group, **record_of(check)} for group, check in self.checks.items()]
        level = next(iter(self.checks.values())).confidence_level
        return output.as_json({"confidence_level": level, "checks": records})

    def figure(self, time_label: str) -> Any:
        count = len(self.checks)
        if count > MOST_PANELS:
            raise CommandError(f"--plot draws at most {MOST_PANELS} groups, not {count}.")
        rows, columns = grid_of(count)
        figure = new_figure(max(7, 4.5 * columns), max(4.2, 3.2 * rows))
        for index, (group, check) in enumerate(self.checks.items()):
            ax = figure.add_subplot(rows, columns, index + 1, xlabel=time_label)
            set_title(check.plot(ax=ax), printable(group or "", 45))
        return figure


def rows_of(check: ShapeCheck) -> list[dict[str, object]]:
    return [
        {"shape": shape, "pvalue": pvalue, "allowed": int(shape in check.allowed)}
        for shape, pvalue in check.pvalue.items()
    ]


def record_of(check: ShapeCheck) -> dict[str, object]:
    return {
        "pvalue": check.pvalue,
        "allowed": check.allowed,
        "rises": check.rises.tolist(),
        "falls": check.falls.tolist(),
    }
