"""The envelope of a saved fit: its format, version and checksum."""

import hashlib
import json
from pathlib import Path
from typing import Any

import numpy as np

from .._util.files import replace_files
from .._util.records import Malformed, Record
from .._util.version import __version__

FORMAT, VERSION = "shapehaz-fit", 2
MOST_BYTES = 512 * 2**20


def write_document(path: Path, content: dict[str, Any]) -> None:
    document = _plain({"format": FORMAT, "version": VERSION, "written_by": __version__, **content})
    document["checksum"] = checksum(document)
    lines = (f"{_dumps(key)}:{_dumps(value)}" for key, value in document.items())
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > MOST_BYTES:
        raise ValueError(
            f"This fit and its data would take over the limit of {MOST_BYTES // 2**20} MiB. "
            "Keep its table instead."
        )
    replace_files({path: text.encode("ascii")})


def read_document(path: Path) -> Record:
    too_large = f"it is larger than the limit of {MOST_BYTES // 2**20} MiB"
    if path.stat().st_size > MOST_BYTES:
        raise Malformed(too_large)
    with path.open("rb") as stream:
        content = stream.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise Malformed(too_large)
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        is_ours = FORMAT.encode() in content[:100]
        raise Malformed("it is cut short or damaged" if is_ours else "it is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise Malformed("it is not a fit that shapehaz saved")
    version = document.get("version")
    if type(version) is int and version > VERSION:
        raise Malformed(
            f"it has format version {version}, and this shapehaz reads up to {VERSION}. A newer "
            "release wrote it, so upgrade"
        )
    claimed = document.pop("checksum", None)
    try:
        is_intact = version in range(1, VERSION + 1) and claimed == checksum(document)
    except (ValueError, RecursionError):
        is_intact = False
    if not is_intact:
        raise Malformed("it was edited or damaged after it was saved: its checksum does not match")
    return Record(document, "")


def checksum(document: dict[str, Any]) -> str:
    """Hash the content, whatever the spacing and the order of the keys."""
    return hashlib.sha256(_dumps(document, sort_keys=True).encode()).hexdigest()


def _dumps(value: object, sort_keys: bool = False) -> str:
    return json.dumps(value, allow_nan=False, separators=(",", ":"), sort_keys=sort_keys)


def _plain(value: Any) -> Any:
    """Convert to JSON's types. It has no infinity, so that is text."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if isinstance(value, float | np.ndarray | np.generic):
        array = np.asarray(value)
        if array.dtype.kind == "f" and np.isinf(array).any():
            cells = array.astype(object)
            cells[array == np.inf], cells[array == -np.inf] = "inf", "-inf"
            return cells.tolist()
        return array.tolist()
    return value
