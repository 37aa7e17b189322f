"""A radial grid, from which the groups and their limits follow."""

from typing import Any, Self

from pydantic import Field, model_validator

from commonwatt.errors import suggestion
from commonwatt.inputs.documents.schema import Name, NonNegative, Section


class Line(Section):
    """A cable or transformer. Which end is `from` does not matter once the root is named."""

    start: Name = Field(alias="from")
    end: Name = Field(alias="to")
    rating_kw: NonNegative | None = None


class Grid(Section):
    """Each node but the root becomes a group, limited both ways by the line that feeds it."""

    lines: tuple[Line, ...]
    root: Name | None = None
    members: dict[Name, tuple[Name, ...]] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.groups()
        self.groups_of_members()
        return self

    def groups(self) -> list[dict[str, Any]]:
        """The entries of `groups` that the lines stand for."""
        import networkx as nx

        graph: Any = nx.MultiGraph()
        graph.add_edges_from((line.start, line.end) for line in self.lines)
        root = self._root()
        if root not in graph:
            raise ValueError(f"root: no line touches '{root}'; {suggestion(root, graph)}")
        if apart := sorted(set(graph) - nx.node_connected_component(graph, root)):
            raise ValueError(f"no lines lead from the root '{root}' to node '{apart[0]}'")
        if not nx.is_tree(graph):
            loop = " - ".join(f"'{node}'" for node, *_ in nx.find_cycle(graph))
            raise ValueError(
                f"the lines form a loop through {loop}; the grid must be radial, so leave out "
                "lines whose switch is open, and give parallel lines as one"
            )
        ratings_kw = {frozenset((line.start, line.end)): line.rating_kw for line in self.lines}
        groups = []
        for above, node in nx.bfs_edges(graph, root):
            rating_kw = ratings_kw[frozenset((above, node))]
            groups.append(
                {
                    "id": node,
                    "parent": None if above == root else above,
                    "import_limit_kw": rating_kw,
                    "export_limit_kw": rating_kw,
                }
            )
        return groups

    def groups_of_members(self) -> dict[str, str | None]:
        """Each listed member's group: its node, or None at the root."""
        nodes = {node for line in self.lines for node in (line.start, line.end)}
        root = self._root()
        found: dict[str, str | None] = {}
        for node, members in self.members.items():
            if node not in nodes:
                raise ValueError(f"members: no line touches '{node}'; {suggestion(node, nodes)}")
            for member in members:
                if member in found:
                    raise ValueError(f"members: '{member}' is listed twice")
                found[member] = None if node == root else node
        return found

    def _root(self) -> str:
        if self.root is not None:
            return self.root
        sources = {line.start for line in self.lines} - {line.end for line in self.lines}
        if len(sources) != 1:
            raise ValueError("root: name the node at which the community meets the public grid")
        return sources.pop()
