import pytest

from commonwatt.inputs.readers.export import series_table
from commonwatt.inputs.readers.library import Library
from commonwatt.inputs.readers.source import SeriesFile


@pytest.fixture
def read(tmp_path):
    def series(content, minutes=None, **keys):
        path, library = tmp_path / "file", Library()
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = SeriesFile.model_validate({"file": str(path), "timezone": "Europe/Rome"} | keys)
        table = series_table(source, minutes, library)
        series.warnings = " ".join(library.warnings)
        return dict(
            zip((time.isoformat() for time in table["time"].values), table["value"], strict=True)
        )

    return series
