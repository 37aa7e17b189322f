"""Many mappings of one kind, validated a key at a time instead of a mapping at a time.

The rules are the section's own, so a new key or validator needs nothing here. Each distinct value
is validated once, and equal values and sets of keys are stored once. Nothing here words a fault:
whatever is wrong raises a `ValueError`, and is left to the ordinary validation.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cache, partial
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter

from commonwatt.inputs.documents.schema import Section

Kind = TypeVar("Kind", bound=Section)
Key = TypeVar("Key", bound=Hashable)
Shortcut = Callable[[list[Any]], list[Any] | None]
"""Validates values of one key and one type together, or leaves them alone and returns None."""


class _Validators(NamedTuple):
    """Those of a whole section, in the order in which they run."""

    before: list[Callable[[Any], Any]]
    after: list[Callable[[Any], Any]]


def in_groups(
    items: list[Any], keys: Iterable[Key], convert: Callable[[Key, list[Any]], list[Any]]
) -> list[Any]:
    """Convert the items that have the same key together. The results keep the items' order."""
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    results: list[Any] = [None] * len(items)
    for key, group in positions.items():
        converted = convert(key, [items[position] for position in group])
        for position, result in zip(group, converted, strict=True):
            results[position] = result
    return results


def validate_all(
    kind: type[Kind], rows: list[Any], context: object, shortcuts: Mapping[str, Shortcut]
) -> list[Kind]:
    """What `kind.model_validate` makes of each row. `shortcuts` are by the key that they serve."""
    validators = _validators(kind)
    if validators is None:
        return [kind.model_validate(row, context=context) for row in rows]
    if not all(issubclass(found, dict) for found in set(map(type, rows))):
        raise ValueError("not all are mappings")
    for validator in validators.before:
        rows = list(map(validator, rows))
    sections = in_groups(rows, map(tuple, rows), partial(_sections, kind, context, shortcuts))
    for validator in validators.after:
        sections = list(map(validator, sections))
    return sections


@cache
def _validators(kind: type[Section]) -> _Validators | None:
    """None for a section that uses more of pydantic than this module follows."""
    decorators = kind.__pydantic_decorators__
    own = [d for name, d in decorators.model_validators.items() if name != "_refuse_unknown_keys"]
    only_private = kind.model_post_init.__name__ == "init_private_attributes"
    if (
        decorators.field_validators
        or kind.model_config != Section.model_config
        or (kind.__pydantic_post_init__ and not only_private)
        or any(d.info.mode == "wrap" or len(inspect.signature(d.func).parameters) > 1 for d in own)
        or any(
            field.validation_alias or field.default_factory or field.validate_default
            for field in kind.model_fields.values()
        )
    ):
        return None
    return _Validators(
        before=[d.func for d in reversed(own) if d.info.mode == "before"],
        after=[d.func for d in own if d.info.mode == "after"],
    )


def _sections(
    kind: type[Kind],
    context: object,
    shortcuts: Mapping[str, Shortcut],
    keys: tuple[str, ...],
    rows: list[dict[str, Any]],
) -> list[Kind]:
    """Of rows that all have these keys."""
    fields = kind.model_fields
    blank = kind.model_construct()
    given = set(keys)
    if given | vars(blank).keys() != fields.keys():
        raise ValueError("a key is unknown or missing")
    defaults = {name: vars(blank).get(name) for name in fields}
    contents = [defaults.copy() for _ in rows]
    for key in keys:
        column = list(map(itemgetter(key), rows))
        values = _column(kind, key, context, shortcuts.get(key), column)
        for content, value in zip(contents, values, strict=True):
            content[key] = value

    # This is what `model_construct` does. A section is frozen, so `given` never changes.
    private = blank.__pydantic_private__
    assign = object.__setattr__
    sections = [object.__new__(kind) for _ in rows]
    for section, content in zip(sections, contents, strict=True):
        assign(section, "__dict__", content)
        assign(section, "__pydantic_fields_set__", given)
        assign(section, "__pydantic_extra__", None)
        assign(section, "__pydantic_private__", private and private.copy())
    return sections


def _column(
    kind: type[Section], key: str, context: object, shortcut: Shortcut | None, values: list[Any]
) -> list[Any]:
    """The validated values of one key."""

    def one_by_one(values: list[Any]) -> list[Any]:
        return _adapter_of(kind, key).validate_python(values, context=context)

    def of_one_type(value_type: type, values: list[Any]) -> list[Any]:
        if shortcut is not None and (validated := shortcut(values)) is not None:
            return validated
        marks = _marks(value_type, values)
        if marks is None:
            return one_by_one(values)
        distinct = dict(zip(marks, values, strict=True))
        validated = one_by_one(list(map(_copied, distinct.values())))
        if not isinstance(validated[0], str | int | float | tuple):  # it could be changed in place
            return one_by_one(values)
        return list(map(dict(zip(distinct, validated, strict=True)).__getitem__, marks))

    if len(set(map(type, values))) == 1:
        return of_one_type(type(values[0]), values)
    return in_groups(values, map(type, values), of_one_type)


def _marks(value_type: type, values: list[Any]) -> list[Any] | None:
    """For each value, a key that only the very same values share. None if there is no such."""
    if value_type in (str, int, bool):
        return values
    if value_type is float:
        return [value or repr(value) for value in values]  # -0.0 equals 0.0
    if value_type is list and set(map(type, chain.from_iterable(values))) <= {str}:
        return list(map(tuple, values))
    return None


def _copied(value: Any) -> Any:
    """A number that is kept would stop Python from freeing the memory of the series around it."""
    return value * 1.0 if type(value) is float else value


@cache
def _adapter_of(kind: type[Section], key: str) -> TypeAdapter[list[Any]]:
    return _adapter(kind.model_fields[key].rebuild_annotation())


@cache
def _adapter(annotation: Any) -> TypeAdapter[list[Any]]:
    return TypeAdapter(list[annotation], config=Section.model_config)
