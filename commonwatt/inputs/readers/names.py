"""Finds what a user means by a name, which may be only some of the words in the file."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeVar

from commonwatt.inputs.readers.layout import words

Key = TypeVar("Key")


def matching(wanted: str, names: Mapping[Key, list[str]], anywhere: bool) -> list[Key]:
    """The keys that fit by the strictest test that any passes. Each has a name in several parts.

    With `anywhere`, the wanted words need not stand at the start of a name.
    """
    for fits in _tests(wanted, anywhere):
        found = [key for key, parts in names.items() if any(map(fits, [*parts, " ".join(parts)]))]
        if found:
            return found
    return []


def matching_cells(wanted: str, cells: Iterable[str]) -> list[str]:
    """The distinct cells that fit best, in their order."""
    return matching(wanted, {cell: [cell] for cell in dict.fromkeys(cells)}, anywhere=True)


def _tests(wanted: str, anywhere: bool) -> Iterator[Callable[[str], bool]]:
    """From the strictest to the loosest."""
    plain = words(wanted)
    yield lambda name: name == wanted
    yield lambda name: name.casefold() == wanted.strip().casefold()
    if plain:  # but for spacing and punctuation; then without a unit in brackets
        yield lambda name: words(name).replace(" ", "") == plain.replace(" ", "")
        yield lambda name: words(re.sub(r"[\[(].*", "", name)) == plain
    if plain.isdigit():
        return
    yield lambda name: f"{words(name)} ".startswith(f"{plain} ")
    if " " in plain:  # two or more words may be cut short, as in DE-LU
        shortened = re.sub(r"(?<=[a-z]) ", "[a-z]* ", plain) + "(?<=[a-z])"
        yield lambda name: bool(re.match(shortened, words(name)))
    if anywhere:
        yield lambda name: f" {plain} " in f" {words(name)} "
