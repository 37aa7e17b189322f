"""Load curves from Enedis, in France. Each stamp marks the end of its interval."""

import re

from commonwatt.inputs.readers.formats import delimited
from commonwatt.inputs.readers.formats.sheet import Facts, Sheet


def recognises(text: str) -> bool:
    """Whether it names a delivery point (PRM) and has a column Horodate."""
    head = text[:2000].lower()
    return bool(re.search(r"identifiant\W+prm", head)) and "horodate" in head


def read(text: str) -> Sheet:
    """Its table. The stamps of a daily total name the day itself."""
    sheet = delimited.read(text)
    is_curve = re.search(r"courbe de charge|\bPT\d+M\b|;W;", text[:2000], re.IGNORECASE)
    sheet.facts = Facts(stamps_ends=bool(is_curve))
    return sheet
