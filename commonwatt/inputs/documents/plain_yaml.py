"""YAML without aliases, tags or merges, built straight from the parser's events.

PyYAML's own way first makes a node with two positions for each value, which takes several times
the time and the memory.
"""

from collections.abc import Callable
from typing import Any

import yaml

_NULLS = ("", "~", "null", "Null", "NULL")


class NotPlainError(Exception):
    """The document needs PyYAML's full loader, be it only to word its fault."""


def plain_document(next_event: Callable[[], Any]) -> object:
    """The only document of a stream, in which every scalar is text or None."""
    texts: dict[str, str] = {}  # so that equal ones are stored once
    entries: list[Any] = []
    enclosing = []
    while (kind := type(event := next_event())) is not yaml.StreamEndEvent:
        if kind is yaml.ScalarEvent:
            text = event.value
            if event.tag or event.anchor or text == "<<":
                raise NotPlainError
            is_null = text in _NULLS and not event.style
            entries.append(None if is_null else texts.setdefault(text, text))
        elif kind is yaml.SequenceStartEvent or kind is yaml.MappingStartEvent:
            if event.tag or event.anchor:
                raise NotPlainError
            enclosing.append(entries)
            entries = []
        elif kind is yaml.SequenceEndEvent or kind is yaml.MappingEndEvent:
            finished = entries if kind is yaml.SequenceEndEvent else _mapping(entries)
            entries = enclosing.pop()
            entries.append(finished)
        elif kind is yaml.AliasEvent:
            raise NotPlainError
    if len(entries) != 1:
        raise NotPlainError
    return entries[0]


def _mapping(entries: list[Any]) -> dict[str, Any]:
    """Of keys and values in turn."""
    keys = entries[::2]
    if set(map(type, keys)) - {str} or len(set(keys)) < len(keys):
        raise NotPlainError
    return dict(zip(keys, entries[1::2], strict=True))
