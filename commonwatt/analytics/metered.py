"""Bills for a past period, from meter readings alone."""

from __future__ import annotations

import re
from calendar import monthrange
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from commonwatt.agents.member import Member
from commonwatt.arrays import Floats
from commonwatt.community.expansion import expanded
from commonwatt.community.loading import validate
from commonwatt.community.schema import Community
from commonwatt.devices.load import Load
from commonwatt.devices.pv import Generation
from commonwatt.errors import InputError, listing, suggestion
from commonwatt.inputs.documents.faults import report
from commonwatt.inputs.documents.reading import read_document
from commonwatt.inputs.readers.library import Library
from commonwatt.output.tables import Table, to_frame
from commonwatt.results.bills import check_rule, divided, period_of
from commonwatt.results.meter_costs import MeterCosts
from commonwatt.results.plan import RUN_FORMAT
from commonwatt.results.solution import scarcity_prices
from commonwatt.version import __version__

if TYPE_CHECKING:
    from pandas import DataFrame

_REGISTERS = {"import_kw": "load", "export_kw": "generation"}


class _Registers(NamedTuple):
    import_kw: Floats
    export_kw: Floats


def settle(
    file: str | PathLike[str], month: str | None = None, settlement: str | None = None
) -> DataFrame:
    """The bills of a community file's own horizon, or of a `month` such as "2024-09"."""
    bills, _ = settled(metered_community(Path(file), month), settlement)
    return to_frame(bills)


def settled(community: Community, rule: str | None) -> tuple[Table, dict[str, Any]]:
    """The table of bills, and the summary."""
    check_rule(rule)
    horizon = community.horizon
    hours = horizon.step_hours
    registers = [_registers(member, horizon.steps) for member in community.members]
    imports_kw = np.array([meter.import_kw for meter in registers])
    exports_kw = np.array([meter.export_kw for meter in registers])
    net_kw = imports_kw - exports_kw
    costs = MeterCosts(community)
    alone = costs.by_member(imports_kw, exports_kw).sum(axis=1)
    alone += costs.of_community(net_kw).sum() / len(alone)
    ineligible_kw = None
    if community.sharing.renewable_only:
        ineligible_kw = exports_kw * np.array([[not m.eligible] for m in community.members])
    rule = rule or community.settlement.rule
    sharing_price, *_ = scarcity_prices(community, net_kw, ineligible_kw)
    period = period_of(
        community,
        imports_kw=imports_kw,
        exports_kw=exports_kw,
        price=sharing_price,
        unshared=alone,
        alone=alone,
        ineligible_kw=ineligible_kw,
        unused_keys_to_grid=community.settlement.leaves_keys_unused(rule),
    )
    bills = divided(community, period, rule)
    energies = {
        "import_kwh": hours * imports_kw.sum(axis=1),
        "export_kwh": hours * exports_kw.sum(axis=1),
    }
    summary = {
        "format": RUN_FORMAT,
        "name": community.name,
        "start": horizon.times[0].isoformat(),
        "days": round(horizon.steps * hours / 24, 2),
        "cost": period.cost,
        "separated_cost": float(alone.sum()),
        "saving": float(alone.sum()) - period.cost,
        "shared_kwh": float(period.shared_kwh.sum()),
        **bills.facts,
        "version": __version__,
        "warnings": [
            *community.warnings(),
            *community.settlement.warnings(rule),
            *bills.warnings,
        ],
    }
    return bills.table | energies, summary


def metered_community(file: Path, month: str | None) -> Community:
    """The community with each member's meter in place of its devices."""
    library = Library(file.parent)
    data, faults = expanded(read_document(file, library.warn), library)
    if faults:
        raise InputError(report(faults, data, str(file)))
    if month is not None and isinstance(data.get("time"), dict):
        if not (match := re.fullmatch(r"(?P<year>\d{4})-(?P<month>0[1-9]|1[0-2])", month)):
            raise InputError(f"month: should look like 2024-09 (found '{month}')")
        _, days = monthrange(int(match["year"]), int(match["month"]))
        data["time"] = data["time"] | {"start": f"{month}-01T00:00", "days": days, "steps": None}
    mixed = []
    if isinstance(data.get("members"), list):
        mixed = [member.get("id") for member in data["members"] if _has_mixed_exports(member)]
        data["members"] = [_with_registers(member, file) for member in data["members"]]
    community = validate(data | {"weather": None, "simulation": {}}, library, str(file))
    planned = [
        m.id
        for m in community.members
        if not all(isinstance(d, Load | Generation) for d in m.devices)
    ]
    if planned:
        advice = (
            "has devices that were not metered; give it a meter: {import_kw: ..., export_kw: ...}"
        )
        raise InputError(listing([f"{file}: member '{name}': {advice}" for name in planned]))
    if community.sharing.renewable_only:
        community.remark(
            *(
                f"member '{name}': its meter cannot tell renewable exports from those of a "
                "store or a fuel, so all earn the premium; set 'eligible' to true or false"
                for name in mixed
            )
        )
    return community


def _has_mixed_exports(member: Any) -> bool:
    """Whether a metered member lists a source that is not renewable, and leaves `eligible` open."""
    if not isinstance(member, dict) or "eligible" in member:
        return False
    meter = member.get("meter")
    devices = member.get("devices")
    if not (isinstance(meter, dict) and "export_kw" in meter and isinstance(devices, list)):
        return False
    return any(
        device.get("type") in ("chp", "fuel_cell") or device.get("discharge_kw")
        for device in devices
        if isinstance(device, dict)
    )


def _with_registers(member: Any, file: Path) -> Any:
    if not isinstance(member, dict) or not isinstance(meter := member.get("meter"), dict):
        return member
    for key in meter.keys() - _REGISTERS.keys():
        raise InputError(
            f"{file}: member '{member.get('id')}', meter: unknown key '{key}'; "
            f"{suggestion(str(key), _REGISTERS)}"
        )
    return member | {
        "devices": [{"type": _REGISTERS[k], "id": k, "power_kw": v} for k, v in meter.items()]
    }


def _registers(member: Member, steps: int) -> _Registers:
    """A meter's two registers may both move in a step; loads and generation net out."""
    given = (device for device in member.devices if isinstance(device, Load | Generation))
    draws_kw = np.array([np.zeros(steps), *(device.draw_kw for device in given)])
    if not member.meter:
        draws_kw = draws_kw.sum(axis=0, keepdims=True)
    return _Registers(
        import_kw=draws_kw.clip(min=0).sum(axis=0), export_kw=-draws_kw.clip(max=0).sum(axis=0)
    )
