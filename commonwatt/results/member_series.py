"""The members' plans in the compact form that the report's script draws."""

import json
from functools import partial
from itertools import pairwise

import numpy as np

from commonwatt.arrays import Ints
from commonwatt.community.schema import Community
from commonwatt.output.html.page import packed
from commonwatt.results.solution import Solution

_SMALLEST = 5e-4
_POWER, _STORED, _HEAT = range(3)
"""The charts. Meters go with the power."""
_json = partial(json.dumps, separators=(",", ":"))


def packed_series(community: Community, solution: Solution, count: int) -> tuple[str, str]:
    """The index and the values of the first members' meters and of their series that are not zero.

    For each member, the index lists each series' name, chart and scale. The values are 16-bit
    multiples of ten to the power of that scale, in the same order.
    """
    members = community.members[:count]
    owners = np.repeat(np.arange(count), [len(member.devices) for member in members])
    names = {"meter ": 0}
    devices = np.array(
        [names.setdefault(d.id, len(names)) for member in members for d in member.devices], int
    )
    schedule = solution.schedule
    charts = {_POWER: schedule.power_kw, _STORED: schedule.stored_kwh, _HEAT: schedule.heat_kw}
    tables = [solution.net_kw[:count]]
    owned_by = [np.arange(count)]
    labels = [np.tile([0, _POWER], (count, 1))]
    for chart, table in charts.items():
        shown = table[: len(owners)]
        rows = np.flatnonzero(((shown > _SMALLEST) | (shown < -_SMALLEST)).any(axis=1))
        tables.append(np.nan_to_num(shown[rows], copy=False))
        owned_by.append(owners[rows])
        labels.append(np.column_stack([devices[rows], np.full(len(rows), chart)]))
    owner = np.concatenate(owned_by)
    order = np.argsort(owner, kind="stable")
    values = np.vstack(tables)
    top = np.maximum(values.max(axis=1), -values.min(axis=1))
    scale = np.maximum(np.ceil(np.log10(top.clip(min=1e-9) / 2000)), -3).astype(int)
    values /= 10.0 ** scale[:, None]
    multiples = np.rint(values, out=values).astype("<i2")[order]
    series = _nested(np.column_stack([np.vstack(labels), scale])[order], np.bincount(owner))
    ids = _json([member.id for member in members])
    index = f'{{"ids":{ids},"names":{_json(list(names))},"series":{series}}}'
    return packed(index.encode()), packed(multiples.tobytes())


def _nested(entries: Ints, counts: Ints) -> str:
    """The rows as JSON, in lists of these lengths. Few rows differ, so each is spelt only once."""
    shifted = entries - entries.min(axis=0)
    keys = np.ravel_multi_index(tuple(shifted.T), tuple(shifted.max(axis=0) + 1))
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    texts = np.array([_json(entry) for entry in entries[firsts].tolist()], object)[which].tolist()
    edges = [0, *np.cumsum(counts).tolist()]
    lists = (f"[{','.join(texts[start:stop])}]" for start, stop in pairwise(edges))
    return f"[{','.join(lists)}]"
