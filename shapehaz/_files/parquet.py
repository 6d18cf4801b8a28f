"""A Parquet file as a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.optional import import_extra
from .column import Column
from .errors import FileError, quoted
from .table import LEADING_ROWS


class ParquetTable:
    delimiter = "cell"

    def __init__(self, content: bytes, most_bytes: int) -> None:
        self.arrow = import_extra("pyarrow", "parquet")
        parquet = import_extra("pyarrow.parquet", "parquet")
        try:
            self.file = parquet.ParquetFile(self.arrow.BufferReader(content))
            first = next(self.file.iter_batches(LEADING_ROWS), None)
        except (self.arrow.ArrowException, OSError) as error:
            raise FileError("the file is not readable as Parquet.") from error
        if first is None:
            raise FileError("the file has a header but no rows.")
        if self.file.metadata.num_rows > most_bytes // 8:
            raise FileError(f"the file has more than the limit of {most_bytes // 8:,} rows.")
        self.names: list[str] = first.schema.names
        self.header = [name.strip() for name in self.names]
        columns = list(map(self._shown, first.columns))
        self.preview = list(map(list, zip(*columns, strict=True)))

    def _shown(self, values: Any) -> list[str]:
        try:
            return list(values.cast(self.arrow.string()).fill_null("").to_pylist())
        except self.arrow.ArrowException:
            return [""] * len(values)

    def columns(self, positions: Sequence[int]) -> list[Column]:
        return [self._column(self.names[position]) for position in positions]

    def _column(self, name: str) -> Column:
        arrow = self.arrow
        try:
            values: Any = self.file.read([name]).column(0)
            if arrow.types.is_duration(values.type):
                raise FileError(f"column {quoted(name)} holds durations. Divide it by a unit.")
            is_number = any(
                test(values.type)
                for test in (
                    arrow.types.is_integer,
                    arrow.types.is_floating,
                    arrow.types.is_decimal,
                )
            )
            if arrow.types.is_floating(values.type):  # NaN is missing, and no group's name
                values = arrow.chunked_array([arrow.array(values.to_numpy(), from_pandas=True)])
            cells = values.cast(arrow.large_string()).fill_null("").combine_chunks()
        except (arrow.ArrowException, OSError) as error:
            raise FileError(f"column {quoted(name)} is not numbers, dates or text.") from error
        _, offsets, text = cells.buffers()
        bounds = np.frombuffer(offsets, np.int64)[cells.offset :][: len(cells) + 1].astype(np.intp)
        rows, is_typed = np.arange(1, len(cells) + 1), np.ones(len(cells), bool)
        content = b"" if text is None else text.to_pybytes()
        return Column(
            name,
            rows,
            content,
            bounds[:-1],
            bounds[1:],
            is_typed if is_number else None,
            arrow.types.is_dictionary(values.type),
        )
