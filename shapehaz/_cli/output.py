"""The command's tables and plots as text and files."""

import csv
import io
import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._files.errors import printable, quoted
from .._util.files import replace_files
from .errors import CommandError


def titled(group: str | None, text: str) -> str:
    return text if group is None else f"Group {printable(group, 200)}\n{text}"


def as_csv(
    names: list[str], rows: Iterable[tuple[str | None, Mapping[str, object]]], has_groups: bool
) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, ["group"] * has_groups + names)
    writer.writeheader()
    for group, row in rows:
        cells = row if group is None else {"group": group, **row}
        writer.writerow(
            {n: _as_plain_cell(x) if isinstance(x, str) else x for n, x in cells.items()}
        )
    content = text.getvalue()
    # Without the mark, spreadsheets read UTF-8 as a code page.
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "backslashreplace")


def as_json(document: object) -> bytes:
    return f"{json.dumps(_as_json_value(document), indent=2, allow_nan=False)}\n".encode()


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
    try:
        replace_files(contents)
    except OSError as error:
        raise CommandError(f"cannot write {quoted(error.filename)}: {error.strerror}.") from error


def rows_of(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    columns = (column.tolist() for column in table.values())
    return [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]


def _as_plain_cell(text: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def _as_json_value(value: object) -> object:
    if isinstance(value, dict):
        return {name: _as_json_value(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_json_value, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
