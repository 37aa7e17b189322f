"""The community's groups as the clusters of a market."""

from commonwatt.community.schema import Community
from commonwatt.coordinator.market import Cluster, Market


def market_of(community: Community) -> Market:
    """A cluster for each group."""
    groups = sorted(community.groups, key=lambda group: len(list(community.lineage(group.id))))
    return Market([Cluster(group.id, group.parent, group.net_range_kw) for group in groups])
