"""JSON that holds a list of flat records somewhere, as that of PVGIS does."""

import json
import re

from commonwatt.inputs.readers.formats.sheet import Facts, Sheet


def recognises(text: str) -> bool:
    """Whether it begins like an object, or a list of objects."""
    return bool(re.match(r'\s*(\{|\[\s*\{)\s*"', text[:200]))


def read(text: str) -> Sheet:
    """A row for each record of the longest such list."""
    try:
        waiting = [json.loads(text)]
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}") from None
    lists = []
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            waiting += node.values()
        elif isinstance(node, list) and all(isinstance(entry, dict) for entry in node):
            lists.append(node)
    sheet = Sheet.of_records(max(lists, key=len, default=[]))
    sheet.facts = Facts(pvgis='"radiation_db"' in text[:2000])
    return sheet
