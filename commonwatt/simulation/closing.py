"""Squares a house with its twin when its time ends, so that using up its stores is no saving."""

from collections.abc import Sequence

import numpy as np

from commonwatt import tolerances
from commonwatt.community.schema import Community
from commonwatt.simulation.agents import ProsumerAgent
from commonwatt.simulation.figures import StepFigures


def stores_cost(
    agent: ProsumerAgent, community: Community, steps: range, earlier: Sequence[StepFigures]
) -> float:
    """What the twin's stores are worth beyond the house's, at the mean prices of these steps.

    `earlier` has the community's figures in those of the steps that are booked.
    """
    part = slice(steps.start, steps.stop)
    buy, sell = agent.member.tariff.over(community.tariff.buy, community.tariff.sell)
    buy = (buy + community.carbon_cost)[part]
    # A battery's energy spares an import only if there is one to spare; else it can be sold.
    imports = [max(step.net_kw, step.alone_kw) > tolerances.WHOLE for step in earlier]
    needed = np.resize(imports or [True], len(steps))
    prices = {"buy": float(buy.mean()), "giving": float(np.where(needed, buy, sell[part]).mean())}
    return agent.twin.stock_value(steps, **prices) - agent.house.stock_value(steps, **prices)
