"""Parquet files, through pyarrow."""

import io

from commonwatt.inputs.readers.formats.sheet import Sheet, check_unpacked_size

_BYTES_A_CELL = 8


def recognises(raw: bytes) -> bool:
    """Whether it begins like a Parquet file."""
    return raw.startswith(b"PAR1")


def read(raw: bytes) -> Sheet:
    """Its columns, under their names."""
    import pyarrow
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(raw))
        check_unpacked_size(_BYTES_A_CELL * file.metadata.num_rows * file.metadata.num_columns)
        columns = file.read().to_pydict()
    except (pyarrow.ArrowException, OSError) as error:
        raise ValueError(f"is no Parquet file that can be read: {error}") from None
    return Sheet.of_values([list(columns), *zip(*columns.values(), strict=True)])
