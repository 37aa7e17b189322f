"""Writes a table of steps as Parquet, a part at a time.

Arrow's arrays are made from buffers, because `pyarrow.array` would import pandas.
"""

import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from commonwatt.arrays import Floats, Ints
from commonwatt.output.step_tables import StepTable, made_ahead


def parquet_blocks(parts: Iterable[StepTable]) -> Iterator[bytes]:
    """One or more parts as one file, with a row group for each. NaN becomes null."""
    import pyarrow.parquet as pq

    tables = made_ahead(map(_arrow_table, parts))
    first = next(tables)
    labels = [column.name for column in first.schema if column.type != "double"]
    sink = io.BytesIO()
    with pq.ParquetWriter(
        sink, first.schema, use_dictionary=labels, write_statistics=False
    ) as file:
        for table in chain([first], tables):
            file.write_table(table)
            yield _drained(sink)
    yield _drained(sink)


def _drained(sink: io.BytesIO) -> bytes:
    """The writer counts its position in the file by itself, so the sink can start afresh."""
    block = sink.getvalue()
    sink.seek(0)
    sink.truncate()
    return block


def _arrow_table(part: StepTable) -> Any:
    import pyarrow as pa

    microseconds = np.array([round(time.timestamp()) * 10**6 for time in part.times], np.int64)
    time_type = pa.timestamp("us", tz=str(part.times[0].tzinfo))
    things = _array(pa.int64(), np.arange(part.things, dtype=np.int64).repeat(len(part.times)))
    columns = {
        "time": _array(time_type, np.tile(microseconds, part.things)),
        **{name: _texts(texts).take(things) for name, texts in part.names.items()},
        **{name: _numbers(values) for name, values in part.values.items()},
    }
    return pa.Table.from_arrays(list(columns.values()), names=list(columns))


def _array(kind: Any, values: Ints) -> Any:
    import pyarrow as pa

    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(values)])


def _numbers(table: Floats) -> Any:
    import pyarrow as pa

    values = np.ascontiguousarray(table, float).ravel()
    known = np.packbits(~np.isnan(values), bitorder="little")
    buffers = [pa.py_buffer(known), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.float64(), len(values), buffers)


def _texts(texts: Sequence[str]) -> Any:
    import pyarrow as pa

    encoded = list(map(str.encode, texts))
    edges = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)
