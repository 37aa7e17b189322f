"""XML that is a flat list of records, as GME publishes its prices."""

import re
from xml.etree import ElementTree

from commonwatt.inputs.readers.formats.sheet import Facts, Sheet


def recognises(text: str) -> bool:
    """Whether it begins and ends with a tag."""
    return bool(re.match(r"\s*<[?!a-zA-Z]", text[:200])) and text.rstrip().endswith(">")


def parse(text: str) -> ElementTree.Element:
    """The root of any XML format. Entities are refused, since they can expand without limit."""
    if "<!DOCTYPE" in text or "<!ENTITY" in text:
        raise ValueError("XML with a DOCTYPE is not read; is this a web page, not the download?")
    try:
        return ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise ValueError(f"is not valid XML: {error}") from None


def read(text: str) -> Sheet:
    """A row for each child of the root that holds only plain values."""
    records = [entry for entry in parse(text) if len(entry) and not any(map(len, entry))]
    if not records:
        raise ValueError("this XML is no flat list of records; download it as CSV instead")
    sheet = Sheet.of_records([_fields(record) for record in records])
    if "Prezzi" in records[0].tag:
        sheet.facts = Facts(unit="EUR/MWh", timezone="Europe/Rome")
    return sheet


def _fields(record: ElementTree.Element) -> dict[str, str | None]:
    """By their tags, without any {namespace}."""
    return {re.sub(r"^\{.*\}", "", field.tag): field.text for field in record}
