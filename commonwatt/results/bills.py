"""Each member's cost alone and its bill."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from commonwatt import tolerances
from commonwatt.arrays import Floats
from commonwatt.community.schema import Community
from commonwatt.errors import CommonwattError, InputError
from commonwatt.output.tables import Labels, Table
from commonwatt.results.solution import Solution, charged
from commonwatt.settlement.period import Period, pro_rata
from commonwatt.settlement.rules import in_cents, rule_named

_CENT, _ROUNDING = 0.01, 5e-5
_MOST_NAMED = 10


@dataclass(frozen=True)
class Separated:
    """The members' own optima: what each costs, and the net draw of all together."""

    costs: Floats
    total_kw: Floats


@dataclass(frozen=True)
class Bills:
    table: Table
    alone: Floats
    bills: Floats
    facts: dict[str, Any]
    """For the summary."""
    warnings: list[str]


def plan_bills(
    community: Community, solution: Solution, separated: Separated, rule: str | None
) -> Bills:
    alone, warnings = _costs_alone(community, solution, separated)
    net_kw, value = solution.net_kw, community.sharing_band.above
    imports_kw, exports_kw = net_kw.clip(min=0), -net_kw.clip(max=0)
    # The private cost credits every import with the whole value. The community's other charges
    # go by their prices, and what is left of them in equal parts.
    other = solution.prices[1 : 1 + len(community.charges(community.horizon))].sum(axis=0)
    unshared = solution.private_costs + community.horizon.step_hours * (
        imports_kw @ value + net_kw @ other
    )
    period = period_of(community, imports_kw, exports_kw, solution.prices[0], unshared, alone)
    period = replace(
        period, unshared=unshared + (solution.cost(community) - period.cost) / len(alone)
    )
    bills = divided(community, period, rule)
    return replace(bills, warnings=[*warnings, *bills.warnings])


def check_rule(name: str | None) -> None:
    try:
        rule_named(name or "prices")
    except ValueError as error:
        raise InputError(f"settlement {error}") from None


def period_of(
    community: Community,
    imports_kw: Floats,
    exports_kw: Floats,
    price: Floats,
    unshared: Floats,
    alone: Floats,
) -> Period:
    band, section = community.sharing_band, community.settlement
    keys = np.array([section.keys.get(m.id, float(not section.keys)) for m in community.members])
    energies = (community.horizon.step_hours * band.pooled(kw) for kw in (imports_kw, exports_kw))
    facts = band.above, band.pooled(community.tariff.sell), price, unshared, alone
    return Period(
        next(energies), next(energies), *facts, keys / (keys.sum() or 1), section.exporter_share
    )


def divided(community: Community, period: Period, name: str | None) -> Bills:
    name, ids = name or community.settlement.rule, [member.id for member in community.members]
    rule = rule_named(name)
    bills = np.asarray(rule.bills(period), float)
    if bills.shape != period.alone.shape or not abs(bills.sum() - period.cost) < _CENT / 2:
        raise CommonwattError(
            f"settlement '{name}': needs a bill for each member, summing to {period.cost:.2f}"
        )
    fee = community.sharing.fee(community.horizon) * (community.sharing_value > 0)
    fees = pro_rata(period.imports_kwh, period.shared_kwh) @ fee
    table: Table = {
        "member": Labels.each(ids),
        "alone": period.alone,
        "bill": bills,
        "saving": period.alone - bills,
    }
    table |= {"due": in_cents(bills), "of_which_fee": fees}
    if rule.standard_errors is not None:
        table["standard_error"] = rule.standard_errors
    losses = {
        ids[k]: float(bills[k] - period.alone[k])
        for k in np.flatnonzero(bills > period.alone + _ROUNDING)
    }
    warnings = [f"settlement '{name}' leaves {_worst(losses)}"] if losses else []
    facts = {"settlement": name, "manager_fee": float(fees.sum()), "worse_off": list(losses)}
    return Bills(table, period.alone, bills, facts, warnings)


def _worst(losses: dict[str, float]) -> str:
    ranked = sorted(losses, key=lambda member: -losses[member])
    text = ", ".join(f"'{member}' by {losses[member]:.2f}" for member in ranked[:_MOST_NAMED])
    if len(ranked) > _MOST_NAMED:
        text += f" and {len(ranked) - _MOST_NAMED} more, all under 'worse_off' in the summary"
    return f"members worse off than alone: {text}"


def _costs_alone(
    community: Community, solution: Solution, separated: Separated
) -> tuple[Floats, list[str]]:
    """Alone, members would still share the community's charges, in equal parts.

    They ignore group limits and the community's objective. If those cost more than sharing earns,
    nobody could really have had that cost, and the members concerned bear the difference equally.
    """
    charges = charged(community, community.charges(community.horizon), separated.total_kw)
    alone = separated.costs + charges / len(separated.costs)
    surcharge = solution.cost(community) - float(alone.sum())
    under = community.members_under
    concerned = sorted({member for group in community.limited_groups for member in under[group.id]})
    cause, who = "keeping the group limits", "members behind a limit"
    if solution.has_objective(community):
        concerned, cause, who = list(range(len(alone))), "the objective", "members"
    if not concerned or surcharge <= tolerances.MONEY * len(alone):
        return alone, []
    alone[concerned] += surcharge / len(concerned)
    return alone, [
        f"{cause} costs {surcharge:.2f} more than sharing earns; the costs alone of the "
        f"{len(concerned)} {who} include an equal part of that"
    ]
