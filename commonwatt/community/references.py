"""Whether the ids of a community fit together. It reads the raw data, so that these faults are
reported along with all others."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from commonwatt.errors import suggestion
from commonwatt.grid.topology import Grid
from commonwatt.inputs import limits
from commonwatt.inputs.documents.faults import Fault


def reference_faults(data: dict[str, Any]) -> Iterator[Fault]:
    members, groups = (_entries(data.get(key)) for key in ("members", "groups"))
    parents: dict[str, Any] = {}
    with suppress(ValueError):
        parents = (
            {g["id"]: g["parent"] for g in Grid.model_validate(data["grid"]).groups()}
            if data.get("grid")
            else {}
        )
    nodes_known = bool(parents) or not data.get("grid")
    ids: dict[str, set[str]] = {"members": set(), "groups": set(parents)}
    for kind, entries in (("members", members), ("groups", groups)):
        for k, entry in entries:
            if (name := str(entry["id"])) in ids[kind]:
                yield Fault((kind, k, "id"), f"the id '{name}' is used twice")
            ids[kind].add(name)
    parents |= {str(group["id"]): group.get("parent") for _, group in groups}
    for kind, entries, key in (("members", members, "group"), ("groups", groups, "parent")):
        for k, entry in entries:
            name = str(entry.get(key))
            if entry.get(key) is not None and name not in parents and nodes_known:
                yield Fault(
                    (kind, k, key),
                    f"there is no group '{name}'; {suggestion(name, list(parents)[:500])}",
                )
    for section, key in (("simulation", "joins"), ("simulation", "leaves"), ("settlement", "keys")):
        named = data[section].get(key) if isinstance(data.get(section), dict) else None
        for name in (
            sorted(set(map(str, named)) - ids["members"]) if isinstance(named, dict) else ()
        ):
            yield Fault(
                (section, key), f"there is no member '{name}'; {suggestion(name, ids['members'])}"
            )
    yield from _ancestry(parents)


def _entries(listed: object) -> list[tuple[int, dict[str, Any]]]:
    every = enumerate(listed) if isinstance(listed, list | tuple) else ()
    return [(k, entry) for k, entry in every if isinstance(entry, dict) and "id" in entry]


def _ancestry(parents: dict[str, Any]) -> Iterator[Fault]:
    for name in parents:
        chain = [name]
        while (parent := parents.get(chain[-1])) is not None:
            if str(parent) in chain:
                yield Fault(("groups",), f"they form a cycle: {' -> '.join([*chain, str(parent)])}")
                return
            chain.append(str(parent))
            if len(chain) > limits.GROUP_DEPTH:
                yield Fault(
                    ("groups",),
                    f"'{name}' is nested more than the limit of {limits.GROUP_DEPTH} deep",
                )
                return
