"""The algorithms by name. None of them is imported until it is asked for."""

from collections.abc import Mapping

from commonwatt.coordinator.algorithms.base import Algorithm
from commonwatt.plugins import find

ALGORITHMS: Mapping[str, str] = {
    "dual": "commonwatt.coordinator.algorithms.pricing:DualDecomposition",
    "admm": "commonwatt.coordinator.algorithms.admm:Admm",
}
"""The name of each built-in algorithm, and where its class is."""
DEFAULT_ALGORITHM = "dual"
_ENTRY_POINTS = "commonwatt.algorithms"


def algorithm_named(name: str) -> Algorithm:
    """By a built-in name, an entry point or `module:Class`. Raises `ValueError`."""
    kind = find(ALGORITHMS.get(name, name), ALGORITHMS, _ENTRY_POINTS, Algorithm)
    try:
        algorithm: Algorithm = kind()
    except TypeError as error:
        raise ValueError(f"'{name}' cannot be used as an algorithm: {error}") from None
    return algorithm


def known_algorithm(name: str) -> str:
    """The same name, once it is sure to be an algorithm's. Raises `ValueError`."""
    if name not in ALGORITHMS:
        algorithm_named(name)
    return name


def installed_algorithms() -> list[str]:
    """The names that other packages have given their algorithms through entry points."""
    from importlib.metadata import entry_points  # slow to import

    return sorted(entry_points(group=_ENTRY_POINTS).names)
