"""YAML and JSON files, read into plain mappings and lists."""

import json
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

import jiter

from commonwatt.errors import InputError
from commonwatt.inputs.documents.collector import collector_paused
from commonwatt.inputs.documents.text import Warn, read_text


@collector_paused()
def read_document(path: Path, warn: Warn = lambda _: None) -> dict[str, Any]:
    """The mapping in a YAML or JSON file. Raises `InputError` if it holds anything else."""
    text = read_text(path, warn)
    try:
        document = _parse(text, path)
    except RecursionError:
        raise InputError(f"{path}: lists and mappings are nested too deeply") from None
    if not isinstance(document, dict):
        raise InputError(f"{path}: should be a mapping of keys to values, such as 'format: 1'")
    return document


def _parse(text: str, path: Path) -> object:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(result := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{path}: key '{key}' appears twice in one mapping")
        return result

    # JSON is YAML too, but a JSON parser reads it many times faster. Where the fastest one
    # refuses, Python's own decides, and words the fault.
    with suppress(ValueError):
        return jiter.from_json(text.encode(), catch_duplicate_keys=True)
    try:
        return json.loads(text, object_pairs_hook=mapping)
    except json.JSONDecodeError as error:
        if path.suffix.lower() == ".json":
            raise InputError(f"{path}, line {error.lineno}: not JSON: {error.msg}") from None
    from commonwatt.inputs.documents.yaml_text import parse_yaml

    return parse_yaml(text, path)
