"""Read Parquet files and DataFrames, whose column names are stored apart from the rows."""

import io
from collections.abc import Iterator, Sequence
from typing import Any

from mrpopt.errors import InputError, UnsupportedError
from mrpopt.tables.sheet import MAX_MEGABYTES, Sheet, as_text, check_rows, too_large_unpacked

_BATCH = 10_000  # rows


def from_frame(frame: Any) -> Sheet:
    check_rows(len(frame))
    dated_index = frame.index.dtype.kind == "M"
    if dated_index or any(name and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)

    def rows() -> Iterator[Sequence[str]]:
        for first in range(0, len(frame), _BATCH):
            batch = frame.iloc[first : first + _BATCH]
            yield from zip(*(_texts(column) for _, column in batch.items()), strict=True)

    return Sheet(enumerate(rows(), 1), list(map(str, frame.columns)))


def _texts(column: Any) -> list[str]:
    cells = column.astype(str) if column.dtype.kind == "M" else column.astype(object)
    pairs = zip(cells.tolist(), column.notna().tolist(), strict=True)
    return [as_text(cell) if has_value else "" for cell, has_value in pairs]


def from_parquet(data: bytes) -> Sheet:
    try:
        import pyarrow.parquet
    except ImportError:
        remedy = 'run `pip install pyarrow` (the "parquet" extra), or save the log as CSV'
        raise UnsupportedError(f"reading Parquet needs pyarrow: {remedy}") from None

    damaged = InputError("the Parquet file is damaged or truncated: download it again")
    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    except (pyarrow.ArrowException, OSError):
        raise damaged from None
    metadata, limit = file.metadata, MAX_MEGABYTES * 10**6
    check_rows(metadata.num_rows)
    if sum(metadata.row_group(i).total_byte_size for i in range(metadata.num_row_groups)) > limit:
        raise too_large_unpacked(MAX_MEGABYTES)

    def rows() -> Iterator[Sequence[str]]:
        size = 0
        try:
            # Use small batches: repeated values take up memory only once they are unpacked.
            for batch in file.iter_batches(1000):
                if (size := size + batch.nbytes) > limit:
                    raise too_large_unpacked(MAX_MEGABYTES)
                flat = pyarrow.Table.from_batches([batch]).flatten()
                columns = (
                    _texts(column.to_pandas(integer_object_nulls=True)) for column in flat.columns
                )
                yield from zip(*columns, strict=True)
        except (pyarrow.ArrowException, OSError):
            raise damaged from None

    return Sheet(enumerate(rows(), 1), file.schema_arrow.empty_table().flatten().column_names)
