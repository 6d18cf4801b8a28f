"""The command's table and plot, for a terminal and for files."""

import csv
import io
import json
import math
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .._files.errors import printable, quoted
from .._util.optional import import_extra
from .._util.typing import Floats
from .errors import CommandError


class Outcome(NamedTuple):
    """One group's fit and its table."""

    group: str | None
    fit: Any
    table: Mapping[str, Floats]


class FitReport(NamedTuple):
    """What ``shapehaz fit`` shows."""

    outcomes: list[Outcome]
    model: str
    confidence_level: float

    def sections(self) -> list[str]:
        return [titled(outcome.group, self._text_of(outcome)) for outcome in self.outcomes]

    def as_csv(self) -> bytes:
        names = list(dict.fromkeys(name for outcome in self.outcomes for name in outcome.table))
        rows = [
            (group, {name: x for name, x in row.items() if not math.isnan(x)})
            for group, _, table in self.outcomes
            for row in _rows(table)
        ]
        return as_csv(names, rows, has_groups=self.outcomes[0].group is not None)

    def as_json(self) -> bytes:
        fits = []
        for group, fit, table in self.outcomes:
            record: dict[str, object] = {"group": group, "estimator": repr(fit)}
            if hasattr(fit, "log_likelihood_"):
                record |= {"log_likelihood": fit.log_likelihood_, **fit.convergence_._asdict()}
            record["table"] = [
                {n: _as_json_value(x) for n, x in row.items()} for row in _rows(table)
            ]
            fits.append({name: _as_json_value(value) for name, value in record.items()})
        return as_json(
            {"model": self.model, "confidence_level": self.confidence_level, "fits": fits}
        )

    def figure(self, time_label: str) -> Any:
        figure = new_figure(7, 4.2)
        ax = figure.subplots()
        ax.set_xlabel(time_label)
        for outcome in self.outcomes:
            outcome.fit.plot(ax=ax, confidence_level=self.confidence_level, label="estimate")
        if self.outcomes[0].group is not None:
            for text, outcome in zip(ax.legend().get_texts(), self.outcomes, strict=True):
                text.set(text=printable(outcome.group or ""), parse_math=False, usetex=False)
        return figure

    def _text_of(self, outcome: Outcome) -> str:
        columns = [[name, *(f"{x:.6g}" for x in values)] for name, values in outcome.table.items()]
        widths = [max(map(len, column)) + 2 for column in columns]
        rows = ["".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
        if "low" in outcome.table:
            bounded = list(outcome.table)[1]
            rows.append(
                f"  low and high: {100 * self.confidence_level:g}% limits for the {bounded}"
            )
        return "\n".join([outcome.fit.summary(), "", *rows])


def titled(group: str | None, text: str) -> str:
    return text if group is None else f"Group {printable(group, 200)}\n{text}"


def as_csv(
    names: list[str], rows: Iterable[tuple[str | None, Mapping[str, object]]], has_groups: bool
) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, ["group"] * has_groups + names)
    writer.writeheader()
    for group, row in rows:
        writer.writerow(row if group is None else {"group": _as_plain_cell(group), **row})
    content = text.getvalue()
    # Without the mark, spreadsheets read UTF-8 as a code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def as_json(document: object) -> bytes:
    return f"{json.dumps(document, indent=2, allow_nan=False)}\n".encode()


def new_figure(width: float, height: float) -> Any:
    return import_extra("matplotlib.figure", "plot").Figure(
        (width, height), 130, layout="constrained"
    )


def as_image(figure: Any, path: Path) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=path.suffix.lower()[1:])
    return image.getvalue()


def check_target(option: str, name: str, suffixes: tuple[str, ...], source: str | None) -> Path:
    """Refuse a path before the work is done, rather than after."""
    path = Path(name)
    if path.suffix.lower() not in suffixes:
        raise CommandError(f"{option} must end in {' or '.join(suffixes)}, unlike {quoted(name)}.")
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise CommandError(f"{option} {quoted(name)} is not a file in an existing folder.")
    if source is not None and path.exists() and Path(source).exists() and path.samefile(source):
        raise CommandError(f"{option} {quoted(name)} would overwrite the input.")
    return path


def write_all(contents: Mapping[Path, bytes]) -> None:
    """Replace the files only once all of them are written in full."""
    staged = {}
    try:
        for path, content in contents.items():
            target = path.resolve()
            staged[target] = draft = target.with_name(f".shapehaz-{uuid.uuid4().hex}")
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in staged.items():
            os.replace(draft, path)
    except OSError as error:
        raise CommandError(f"cannot write {quoted(str(path))}: {error.strerror}.") from error
    finally:
        for draft in staged.values():
            draft.unlink(missing_ok=True)


def _rows(table: Mapping[str, Floats]) -> list[dict[str, float]]:
    columns = (column.tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _as_plain_cell(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _as_json_value(value: object) -> object:
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
