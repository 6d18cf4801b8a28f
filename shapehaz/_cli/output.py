"""The command's tables and plots as text and files."""

import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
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
    header = ["group"] * has_groups + names
    records = ({"group": group, **row} for group, row in rows)
    lines: list[Sequence[object]] = [header]
    lines += ([record.get(name) for name in header] for record in records)
    content = "".join(
        ",".join(_as_field(value, is_first=not i) for i, value in enumerate(line)) + "\r\n"
        for line in lines
    )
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


def _as_field(value: object, is_first: bool) -> str:
    """Keep a spreadsheet from running a name as a formula, whatever it splits the lines on.

    The csv module can quote for one delimiter only.
    """
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = f"'{value}" if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    if not is_first:  # a quote after a comma means nothing where commas do not split
        text = re.sub(r'(?<=[;|\t\r\n])(?=[ "]*[-=+@])', "'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"\t\r\n]', text) else text


def _as_json_value(value: object) -> object:
    if isinstance(value, dict):
        return {name: _as_json_value(item) for name, item in value.items()}
    if isinstance(value, list):
        return list(map(_as_json_value, value))
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
