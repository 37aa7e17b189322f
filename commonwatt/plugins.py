"""Classes from a user's own package: devices, forecasters and settlement rules."""

import sys
from collections.abc import Mapping
from functools import reduce
from importlib import import_module
from typing import Any

from commonwatt.errors import suggestion


def find(name: str, built_in: Mapping[str, Any], group: str, base: type) -> Any:
    """By a built-in name, an entry point in `group`, or `module:Class`. Raises `ValueError`."""
    if name in built_in:
        return built_in[name]
    path = name
    if ":" not in name:
        from importlib.metadata import entry_points

        installed = {point.name: point.value for point in entry_points(group=group)}
        if name not in installed:
            raise ValueError(f"'{name}' is unknown; {suggestion(name, [*built_in, *installed])}")
        path = installed[name]
    module, _, attribute = path.partition(":")
    try:
        # A file from someone else must not get to import whatever it likes for the side effects.
        if module.partition(".")[0] in sys.stdlib_module_names or module.endswith(".__main__"):
            raise ImportError("it is no module of your own")
        found = reduce(getattr, attribute.split("."), import_module(module))
    except (ImportError, AttributeError, TypeError, ValueError) as error:
        raise ValueError(f"'{path}' cannot be imported: {error}; is it on PYTHONPATH?") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(f"'{path}' is no subclass of {base.__name__}")
    return found
