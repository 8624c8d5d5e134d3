"""Formats that store typed columns: Parquet, Feather, Stata and SAS, which pandas reads."""

import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from factorgrid.data.readers._bytes.containers import Document, check_size
from factorgrid.data.readers._cells.grid import Grid, check_columns, text_of
from factorgrid.data.readers._messages import Reading, quote
from factorgrid.data.readers._options import Options
from factorgrid.data.readers._vendors import DATES, key
from factorgrid.errors import InputError

_SAS_TRANSPORT = b"HEADER RECORD*******LIB"
_BEGINNINGS = {
    "Parquet": rb"PAR1",
    "Feather": rb"ARROW1|FEA1",
    # Before Stata 13, a file began with its version, its byte order and the number 1.
    "Stata": rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01",
    "SAS": rb"\0{12}\xc2\xea\x81\x60|" + re.escape(_SAS_TRANSPORT),
}


def typed_format(content: bytes) -> str | None:
    """Name the format, if it is one of this module's."""
    return next((name for name, start in _BEGINNINGS.items() if re.match(start, content)), None)


def read_typed(document: Document, name: str, options: Options, reading: Reading) -> Grid:
    """Read a file whose format `typed_format` has named."""
    try:
        frame = _frame(document, name, options)
    except InputError:
        raise
    except Exception as error:  # The libraries raise many unrelated types for a damaged file.
        raise InputError(
            f"{document.label} cannot be read as {name} ({error}). Write or copy it again, or "
            "export it as CSV."
        ) from None
    check_columns(document.label, frame.shape[1])
    if name in ("Stata", "SAS"):
        _date_day_counts(frame, document.label, name, reading)
    return _grid(frame, document.label, name)


def _frame(document: Document, name: str, options: Options) -> pd.DataFrame:
    label, content = document.label, document.content
    if name == "Parquet":
        import pyarrow.parquet as pq

        file = pq.ParquetFile(pa.BufferReader(content))
        meta = file.metadata
        check_columns(label, meta.num_columns)
        stored = sum(meta.row_group(i).total_byte_size for i in range(meta.num_row_groups))
        check_size(label, max(stored, 8 * meta.num_rows * meta.num_columns), options.size_limit)
        return file.read().to_pandas(date_as_object=False)
    if name == "Feather":
        if content.startswith(b"ARROW1"):
            _check_feather(document, options.size_limit)
        return pd.read_feather(io.BytesIO(content))
    if name == "Stata":
        return pd.read_stata(io.BytesIO(content))
    if not content.startswith(_SAS_TRANSPORT):
        encoding = options.encoding or "infer"
        return pd.read_sas(io.BytesIO(content), format="sas7bdat", encoding=encoding)
    frame = pd.read_sas(io.BytesIO(content), format="xport", encoding=options.encoding or "latin-1")
    return frame.replace(16.0**-65, 0.0)  # pandas reads this format's zero as its smallest number.


def _check_feather(document: Document, limit: int) -> None:
    """Unpack a batch at a time, since the file does not state its size."""
    file, size = pa.ipc.open_file(pa.BufferReader(document.content)), 0
    check_columns(document.label, len(file.schema))
    for i in range(file.num_record_batches):
        size += file.get_batch(i).nbytes
        check_size(document.label, size, limit)


def _date_day_counts(frame: pd.DataFrame, label: str, name: str, reading: Reading) -> None:
    """Convert dates that lack a date format in place: they would pass for Excel's, 60 years off."""
    for heading, values in frame.items():
        dated = key(str(heading)) in DATES and key(str(heading)) not in ("year", "month", "day")
        if dated and values.dtype.kind in "fi" and 2200 < values.max() < 36525:
            frame[heading] = pd.to_datetime(values.astype(float), unit="D", origin="1960-01-01")
            reading.warn(
                f"{label}: {quote(heading)} was read as days since 1960, as {name} counts them, "
                f"which gives a first date of {frame[heading].min():%Y-%m-%d}. Check that date."
            )


def _grid(frame: pd.DataFrame, label: str, name_of_format: str) -> Grid:
    index, levels = frame.index, frame.columns.nlevels
    columns: list[tuple[Iterable[Any], Any]] = [
        ([""] * (levels - 1) + [name], index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is not None or not pd.api.types.is_integer_dtype(index.get_level_values(level))
    ]
    columns += [(name if levels > 1 else [name], values) for name, values in frame.items()]
    pieces, numeric = [pa.array([], pa.large_string())], []
    for heading, values in columns:
        pieces += [pa.array(map(text_of, heading), pa.large_string()), *_strings(pd.Series(values))]
        numeric.append(pd.api.types.is_numeric_dtype(values))
    height = levels + len(frame)
    return Grid(
        label,
        name_of_format,
        pa.concat_arrays(pieces),
        starts=np.arange(height),
        widths=np.full(height, len(columns), dtype=np.int32),
        stride=height,
        lines=np.arange(1 - levels, len(frame) + 1).clip(0),
        numeric=np.repeat(numeric, height),
    )


def _strings(values: pd.Series) -> list[pa.Array]:
    """Spell a column as text from which every value is recovered exactly."""
    if pd.api.types.is_float_dtype(values):
        array = pa.array(values.astype("float64"))
    elif pd.api.types.is_integer_dtype(values) or isinstance(values.dtype, pd.StringDtype):
        array = pa.array(values)
    else:
        codes, uniques = pd.factorize(values.astype(str) if values.dtype == object else values)
        texts = pa.array([text_of(value) for value in uniques], pa.large_string())
        array = texts.take(pa.array(codes, mask=codes < 0))
    array = array.cast(pa.large_string())
    return array.chunks if isinstance(array, pa.ChunkedArray) else [array]
