"""import-linter holds the layers. This holds what it cannot: no circle among single modules."""

import grimp
import networkx as nx


def test_no_module_imports_itself_by_way_of_others():
    """Late imports and those for type checking count too."""
    imports = grimp.build_graph("commonwatt", cache_dir=None)
    graph = nx.DiGraph(
        (module, imported)
        for module in imports.modules
        for imported in imports.find_modules_directly_imported_by(module)
    )
    assert len(graph) > 100
    assert [sorted(part) for part in nx.strongly_connected_components(graph) if len(part) > 1] == []
