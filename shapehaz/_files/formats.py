"""Knowing a format by its content, so that one which is not read is refused by its name."""

import re
from collections.abc import Sequence

from .errors import FileError

# How each begins. No signature may be the start of a plausible header.
_READ = {
    "xls": rb"\xd0\xcf\x11\xe0",
    "zip": rb"PK\x03\x04",
    "parquet": rb"PAR1(\x15|.*PAR1\Z)",
    "dta": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sav": rb"\$FL[23]@\(#\)",
    "por": rb".{40,48}SPSS PORT FILE",
    "r": rb"RD[ABX][23]\r?\n[ABX]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n",
}
# With the modules that undo them.
PACKINGS = {
    "gzip": (re.compile(rb"\x1f\x8b"), "gzip"),
    "bzip2": (re.compile(rb"BZh\d1AY&SY"), "bz2"),
    "xz": (re.compile(rb"\xfd7zXZ\x00"), "lzma"),
}
_EXPORT = "Export its table as CSV or xlsx."
_UNPACK = "Unpack it first."
_SIGNATURES = {
    _EXPORT: {
        "a compressed SAS transport file": rb"\*\*COMPRESSED\*\*",
        "a SAS catalog": rb"\x00{12}\xc2\xea\x81\x63",
        "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
        "an HDF5 file": rb"\x89HDF\r\n",
        "a NetCDF file": rb"CDF[\x01\x02\x05]",
        "an Arrow or Feather file": rb"ARROW1\x00|FEA1\x00|\xff{4}..\x00\x00",
        "an ORC file": rb"ORC[\x00-\x08\x11]",
        "an Avro file": rb"Obj\x01",
        "a NumPy array": rb"\x93NUMPY",
        "a Python pickle": rb"\x80[\x02-\x05][\x95c}\](]",
        "an SQLite database": rb"SQLite format 3\x00",
        "a DuckDB database": rb".{8}DUCK.\x00",
        "an Access database": rb"\x00\x01\x00\x00Standard (Jet|ACE) DB",
        "an HTML page": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype html|html|table)\b",
        "an XML document": rb"(\xef\xbb\xbf)?\s*<\?xml ",
        "a JSON document": rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:',
        "a PDF document": rb"%PDF-\d",
        "an RTF document": rb"\{\\rtf",
        "a PNG image": rb"\x89PNG\r\n",
        "a JPEG image": rb"\xff\xd8\xff",
        "a GIF image": rb"GIF8[79]a",
        "a TIFF image": rb"II\*\x00|MM\x00\*",
        "a BMP image": rb"BM.{4}\x00{4}",
        "a WebP image": rb"RIFF.{4}WEBP",
        "a HEIF image or a video": rb"\x00\x00..ftyp",
    },
    _UNPACK: {
        "a bzip2 archive": PACKINGS["bzip2"][0].pattern,
        "an xz archive": PACKINGS["xz"][0].pattern,
        "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
        "a 7-Zip archive": rb"7z\xbc\xaf",
        "a RAR archive": rb"Rar!\x1a\x07",
        "a tar archive": rb".{257}ustar(\x00|  \x00)",
    },
}
_OTHER_ZIPS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "a Numbers or Pages document",
}


def format_of(content: bytes) -> str | None:
    """Return the name of a binary format that is read."""
    return next(
        (name for name, start in _READ.items() if re.match(start, content, re.DOTALL)), None
    )


def refuse_other_formats(content: bytes) -> None:
    for remedy, signatures in _SIGNATURES.items():
        for name, signature in signatures.items():
            if re.match(signature, content, re.DOTALL):
                raise _refusal(name, remedy)


def workbook_format(members: Sequence[str]) -> str:
    """Return the format of a ZIP archive with these members, and refuse all but workbooks."""
    for member in _OTHER_ZIPS.keys() & members:
        raise _refusal(_OTHER_ZIPS[member], _EXPORT)
    if "content.xml" in members:
        return "ods"
    if "[Content_Types].xml" not in members:
        raise _refusal("a ZIP archive", _UNPACK)
    return "xlsb" if "xl/workbook.bin" in members else "xlsx"


def _refusal(name: str, remedy: str) -> FileError:
    return FileError(f"the file is {name}, which shapehaz does not read. {remedy}")
