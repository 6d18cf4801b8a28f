"""A format that is not read is refused by its name."""

import bz2
import gzip
import io
import lzma
import pickle
import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pandas as pd
import pytest
import scipy.io
from matplotlib.figure import Figure

import shapehaz as sh

FRAME = pd.DataFrame({"time": [1.0, 2, 3], "event": [1, 0, 1]})
TEXT = FRAME.to_csv().encode()


def saved(write, *arguments, **options):
    write(content := io.BytesIO(), *arguments, **options)
    return content.getvalue()


def zipped(content, name):
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(name, TEXT)


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        FRAME.to_sql("lives", connection)
        return connection.serialize()


FILES = [
    *(("Stata", lambda v=v: saved(FRAME.to_stata, version=v)[:150]) for v in (114, 117, 118)),
    *(
        (name.upper(), lambda name=name: saved(Figure((1, 1)).savefig, format=name))
        for name in ("png", "pdf", "jpeg", "tiff")
    ),
    ("Feather", lambda: saved(FRAME.to_feather)),
    ("NumPy", lambda: saved(np.save, FRAME.to_numpy())),
    ("MATLAB", lambda: saved(scipy.io.savemat, {"time": [1, 2]})),
    ("pickle", lambda: pickle.dumps(FRAME)),
    ("SQLite", database),
    ("bzip2", lambda: bz2.compress(TEXT)),
    ("xz", lambda: lzma.compress(TEXT)),
    ("ZIP", lambda: saved(zipped, "lives.csv")),
    ("Word", lambda: saved(zipped, "word/document.xml")),
    ("Parquet", lambda: saved(FRAME.to_parquet)[:-9]),
    ("R data", lambda: gzip.compress(b"RDX3\nX\n\0\0\0\3\0\4\2\2")),
    ("R data", lambda: gzip.compress(b"X\n\0\0\0\3\0\4\2\2")),
    ("SPSS", lambda: b"$FL2@(#) IBM SPSS STATISTICS"),
    ("SAS", lambda: b"HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!"),
    ("SAS", lambda: bytes(12) + bytes.fromhex("c2ea8160b31411cf")),
    ("JSON", lambda: FRAME.to_json(orient="records").encode()),
    ("HTML", lambda: FRAME.to_html().encode()),
    ("not text", lambda: bytes(np.random.default_rng(0).integers(1, 256, 5000, np.uint8))),
    ("HDF5", lambda: b"\x89HDF\r\n\x1a\n\0"),
    ("not text", lambda: np.random.default_rng(0).bytes(5000)),
    ("not text", lambda: np.arange(60_000, dtype="<u4").tobytes()),
]


@pytest.mark.parametrize(("name", "make"), FILES)
@pytest.mark.parametrize("encoding", [None, "utf-8"])
def test_a_binary_format_is_not_blamed_on_its_encoding(name, make, encoding):
    with pytest.raises(ValueError, match=name) as error:
        sh.read_lifetimes(io.BytesIO(make()), encoding=encoding)
    assert "encoding" not in str(error.value)


@pytest.mark.parametrize("name", ["BMI", "ORC", "CDF", "X", "RIFF", "PAR1", "MM", "Obj", "id"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_header_is_no_signature(name, encoding):
    content = f"{name}\ttime\tevent\na\t3\t1\n".encode(encoding)
    assert sh.read_lifetimes(io.BytesIO(content)).time == [3]
