"""The disjunctive graph as GraphML, for yEd, Gephi, igraph and others."""

from io import BytesIO
from typing import Any

import networkx as nx

from shopsim.reports.drawing.style import printable


def graphml(graph: nx.DiGraph) -> bytes:
    """Nodes are named job/operation."""
    portable = nx.DiGraph(**_plain(graph.graph))
    portable.add_nodes_from((_name(node), _plain(data)) for node, data in graph.nodes(data=True))
    portable.add_edges_from((_name(a), _name(b), _plain(d)) for a, b, d in graph.edges(data=True))
    file = BytesIO()
    nx.write_graphml(portable, file, infer_numeric_types=True, named_key_ids=True)
    return file.getvalue()


def _name(node: str | tuple[str, int]) -> str:
    return node if isinstance(node, str) else printable(f"{node[0]}/{node[1]}")


def _plain(attributes: dict[str, Any]) -> dict[str, Any]:
    """GraphML has no null, so a step with no machine has no such attribute."""
    given = ((key, value) for key, value in attributes.items() if value is not None)
    return {key: printable(value) if isinstance(value, str) else value for key, value in given}
