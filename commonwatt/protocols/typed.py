"""Checks that a decoded value is what its field's annotation says."""

import math
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np

from commonwatt.arrays import Floats


def fits(value: Any, kind: Any) -> bool:
    """NaN fits nothing. A whole number may stand for a float, as most encoders would have it."""
    origin = get_origin(kind)
    parts = get_args(kind)
    if kind == Floats:
        return isinstance(value, np.ndarray) and not np.isnan(value).any()
    if kind is float:
        return type(value) in (int, float) and not math.isnan(value)
    if origin in (Union, UnionType):
        return any(fits(value, part) for part in parts)
    if origin is Literal:
        return isinstance(value, str) and value in parts
    if origin is tuple:
        entry_kind, _ = parts
        return type(value) is tuple and all(fits(entry, entry_kind) for entry in value)
    if origin is dict:
        key_kind, entry_kind = parts
        return type(value) is dict and all(
            fits(key, key_kind) and fits(entry, entry_kind) for key, entry in value.items()
        )
    return type(value) is (NoneType if kind is None else kind)
