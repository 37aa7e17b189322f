"""Spreadsheets, through calamine."""

import io
import zipfile

from commonwatt.errors import suggestion
from commonwatt.inputs.readers.formats.sheet import Sheet, check_unpacked_size

_ZIP = b"PK\x03\x04"
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def recognises(raw: bytes) -> bool:
    """Whether it begins like an xlsx, ods or xls file."""
    return raw.startswith((_ZIP, _OLD_EXCEL))


def read(raw: bytes, wanted: str | None) -> Sheet:
    """The sheet of that name, or else the only one with much data."""
    sheets = _sheets(raw, wanted)
    sizes = {name: _count_data_rows(sheet) for name, sheet in sheets.items()}
    filled = [name for name in sheets if 4 * sizes[name] > max(sizes.values())]
    if len(filled) > 1:
        raise ValueError(f"has several sheets of data; set sheet to one of: {', '.join(filled)}")
    return sheets[next(iter(filled or sheets))]


def _sheets(raw: bytes, wanted: str | None) -> dict[str, Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(_ZIP):
            with zipfile.ZipFile(io.BytesIO(raw)) as archive:
                check_unpacked_size(sum(part.file_size for part in archive.infolist()))
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        names = book.sheet_names
        if wanted is not None:
            names = [name for name in names if name.strip().lower() == wanted.lower()]
        if not names:
            hint = suggestion(wanted or "", book.sheet_names)
            raise ValueError(f"has no sheet '{wanted}'; {hint}")
        return {
            name: Sheet.of_values(book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(f"is no spreadsheet that can be read: {error}") from None


def _count_data_rows(sheet: Sheet) -> int:
    return sum(len(row) > 1 and any(cell[:1].isdigit() for cell in row) for row in sheet.rows)
