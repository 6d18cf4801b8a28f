"""What ``shapehaz shapes`` shows."""

import math
from typing import Any, NamedTuple

from .._files.errors import printable
from .._shapes.check import ShapeCheck
from . import output
from .errors import CommandError

_MOST_PANELS = 36


class ShapeReport(NamedTuple):
    checks: dict[str | None, ShapeCheck]

    def sections(self) -> list[str]:
        return [output.titled(group, check.summary()) for group, check in self.checks.items()]

    def as_csv(self) -> bytes:
        rows = [
            (group, {"shape": shape, "pvalue": pvalue, "allowed": int(shape in check.allowed)})
            for group, check in self.checks.items()
            for shape, pvalue in check.pvalue.items()
        ]
        return output.as_csv(["shape", "pvalue", "allowed"], rows, None not in self.checks)

    def as_json(self) -> bytes:
        records = [
            {
                "group": group,
                "pvalue": check.pvalue,
                "allowed": check.allowed,
                "rises": check.rises.tolist(),
                "falls": check.falls.tolist(),
            }
            for group, check in self.checks.items()
        ]
        level = next(iter(self.checks.values())).confidence_level
        return output.as_json({"confidence_level": level, "checks": records})

    def figure(self, time_label: str) -> Any:
        count = len(self.checks)
        if count > _MOST_PANELS:
            raise CommandError(f"--plot draws at most {_MOST_PANELS} groups, not {count}.")
        columns = math.ceil(math.sqrt(count))
        rows = math.ceil(count / columns)
        figure = output.new_figure(max(7, 4.5 * columns), max(4.2, 3.2 * rows))
        for index, (group, check) in enumerate(self.checks.items()):
            ax = figure.add_subplot(rows, columns, index + 1, xlabel=time_label)
            check.plot(ax=ax).set_title(printable(group or ""), parse_math=False, usetex=False)
        return figure
