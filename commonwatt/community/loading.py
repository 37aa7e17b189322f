"""From a file or a mapping to a checked community."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from commonwatt.community.schema import Community
from commonwatt.errors import InputError, listing, suggestion
from commonwatt.inputs.documents import read_document
from commonwatt.inputs.horizon import Time
from commonwatt.inputs.library import Library
from commonwatt.inputs.schema import describe
from commonwatt.inputs.series import Context, Stretch
from commonwatt.inputs.weather import Weather


class _TimeFirst(BaseModel, defer_build=True):
    """Series are read against the horizon, so `time` is validated before the rest."""

    time: Time


class _WeatherNext(BaseModel, defer_build=True):
    weather: Weather | None = None


def load(path: str | PathLike[str]) -> Community:
    """Read a community file, YAML or JSON. Raises `InputError` if it is wrong."""
    file = Path(path)
    return validate(read_document(file), Library(file.parent), str(file))


def build(data: Mapping[str, Any], folder: str | PathLike[str] = ".") -> Community:
    """Make a community from a mapping with the keys of a community file.

    A series may also be a numpy array or a pandas Series, with one value a step.
    Series files are looked up in `folder`. Raises `InputError` if the data is wrong.
    """
    return validate(dict(data), Library(Path(folder)), "community")


def validate(
    data: dict[str, Any], library: Library, source: str, stretch: Stretch | None = None
) -> Community:
    """Check `data`, naming `source` in every message."""
    try:
        horizon = _TimeFirst.model_validate(data).time.horizon()
        context = Context(horizon, library, stretch=stretch)
        context.weather = _WeatherNext.model_validate(data, context=context).weather
        return Community.model_validate(data, context=context)
    except ValidationError as error:
        faults = describe(error, data)
        if "time" not in data:
            valid = Community.model_fields
            unknown = [str(key) for key in data if key not in valid]
            faults += [f"unknown key '{key}'; {suggestion(key, valid)}" for key in unknown]
        raise InputError(listing([f"{source}: {fault}" for fault in faults])) from None
