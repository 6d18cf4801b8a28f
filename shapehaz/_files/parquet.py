"""A Parquet file as a table."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._util.optional import import_extra
from .arrow import stored_periods
from .column import Column
from .errors import FileError, too_large
from .frames import TypedTable
from .header import LEADING_ROWS


class ParquetTable(TypedTable):
    def __init__(self, content: bytes, most_bytes: int) -> None:
        self.arrow, self.most_bytes = import_extra("pyarrow", "parquet"), most_bytes
        parquet = import_extra("pyarrow.parquet", "parquet")
        # Nanoseconds, the default for INT96, reach only the year 2262.
        opened = partial(parquet.ParquetFile, coerce_int96_timestamp_unit="us")
        with self._reading():
            self.fields = opened(self.arrow.BufferReader(content)).schema_arrow
            # A text that many rows share is then held once, as in the file.
            texts = [
                field.name
                for field in self.fields
                if field.type in (self.arrow.string(), self.arrow.binary())
            ]
            self.file = opened(self.arrow.BufferReader(content), read_dictionary=texts)
            if self.file.metadata.num_rows > most_bytes // 8:
                raise FileError(f"the file has more than the limit of {most_bytes // 8:,} rows.")
            self._check_size(self.fields.names, range(min(self.file.num_row_groups, 1)))
            first = next(self.file.iter_batches(LEADING_ROWS), None)
            super().__init__(self.fields.names, [] if first is None else first.columns)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (self.arrow.ArrowException, OSError, UnicodeError) as error:
            raise FileError("the file is not readable as Parquet. It may be damaged.") from error

    def _check_size(self, names: Sequence[str], groups: range) -> None:
        chunks = (
            group.column(i)
            for group in map(self.file.metadata.row_group, groups)
            for i in range(group.num_columns)
        )
        size = sum(x.total_uncompressed_size for x in chunks if x.path_in_schema in names)
        if size > self.most_bytes:
            raise too_large("the unpacked table", self.most_bytes)

    def _values(self, positions: Sequence[int]) -> Sequence[Any]:
        names = [self.fields.names[position] for position in positions]
        with self._reading():
            self._check_size(names, range(self.file.num_row_groups))
            table = self.file.read(names)
            table.validate(full=True)
            return [table.column(name) for name in names]

    def _column(self, position: int, values: Any) -> Column:
        field = self.fields.field(position)
        notes = field.metadata or {}
        if notes.get(b"ARROW:extension:name") == b"pandas.period":  # unless pandas has claimed it
            rows, kind = np.arange(1, len(values) + 1), notes.get(b"ARROW:extension:metadata", b"")
            return stored_periods(self.header[position], rows, values, kind)
        is_categorical = self.arrow.types.is_dictionary(field.type)
        return replace(super()._column(position, values), is_categorical=is_categorical)
