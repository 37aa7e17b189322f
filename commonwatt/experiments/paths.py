"""A value in a community file, named by a path such as `members.*.devices.battery.charge_kw`."""

from typing import Any

from commonwatt.errors import InputError


def assigned(data: dict[str, Any], path: str, value: object) -> dict[str, Any]:
    """A copy with the value set. In a list, a part picks entries by id or type, and `*` all.

    An entry of a list that is set to None is removed.
    """
    places = 0

    def changed(node: Any, parts: list[str]) -> Any:
        nonlocal places
        if not parts:
            places += 1
            return value
        part, *rest = parts
        if isinstance(node, list):
            entries = [changed(entry, rest) if _picks(part, entry) else entry for entry in node]
            return [entry for entry in entries if entry is not None]
        if isinstance(node, dict) and (part in node or len(rest) <= 1):
            return {**node, part: changed(node.get(part, {}), rest)}
        return node

    result: dict[str, Any] = changed(data, path.split("."))
    if not places:
        raise InputError(f"{path}: leads to nothing in the community")
    return result


def _picks(part: str, entry: object) -> bool:
    return isinstance(entry, dict) and part in ("*", str(entry.get("id")), entry.get("type"))
