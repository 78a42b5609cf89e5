"""Node-link JSON, as NetworkX, d3, Cytoscape, vis.js and graphology write it."""

import json
import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..._base._refusal import Refusal, quoted
from .._contents import AS_LISTED, Contents, Hints
from .._source import Source, as_bytes
from ._network import Network, check_depth, several_graphs

_ENDS = [("source", "target"), ("from", "to"), ("src", "dst")]
_IDS = ("id", "key", "name", "label")
_EDGES = ("edges", "links", "adjacency")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')


def read(source: Source, hints: Hints) -> Contents:
    graph = _graph_in(_loaded(source.text()))
    nodes = _nodes(graph)
    links = _links(graph)
    network = Network(hints)
    says = graph.get("directed")
    if says is None and isinstance(graph.get("options"), dict):
        says = {"directed": True, "undirected": False}.get(str(graph["options"].get("type")))
    if says not in (None, True, False):
        raise Refusal(f'"directed" must be true or false, not {quoted(json.dumps(says))}')
    ids = _ids(nodes, [end for link in links for end in link[:2]])
    for id, node in zip(ids, nodes, strict=True):
        if network.numbers[id] in network.declared:
            raise Refusal(f"two nodes have the id {quoted(str(id))}")
        vertex = network.add_vertex(id)
        for key in network.names:
            if isinstance(node.get(key), str | int):
                network.name(vertex, key, str(node[key]))
    known = {str(id): id for id in ids} | {id: id for id in ids}
    if nodes and all(type(end) is int and end not in known for link in links for end in link[:2]):
        known = {**dict(enumerate(ids)), **{int(str(id)): id for id in ids if _is_digits(id)}}
    for tail, head, directed, attributes in links:
        directed = says in (None, True) if directed is None else directed
        network.add_edge(known.get(tail, tail), known.get(head, head), directed, attributes)
    if nodes and (stray := network.undeclared()):
        raise Refusal(stray)
    if says is None:
        return network.contents(hints, True, AS_LISTED)
    return network.contents(hints, bool(says), "the file says so")


def _is_digits(id: Hashable) -> bool:
    return isinstance(id, str) and len(id) < 20 and id.isdecimal()


def _loaded(text: str) -> Any:
    signs = np.frombuffer(as_bytes(_STRING.sub("", text)), np.uint8) | 32  # [ becomes {
    signs = signs[(signs == ord("{")) | (signs == ord("}"))]
    check_depth(int(np.where(signs == ord("{"), 1, -1).cumsum().max(initial=0)))
    try:
        return json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        raise Refusal(f"the JSON is cut off or damaged ({error.msg})", error.lineno) from None


def _graph_in(value: Any) -> dict[str, Any]:
    """The object that has the edges, without its wrappers."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        items = [_flat(item) for item in value]
        edges = [item for item in items if _ends_of(item)]
        value = {"nodes": [item for item in items if not _ends_of(item)], "edges": edges}
        value = value if edges else None
    if isinstance(value, dict):
        if any(key in value for key in _EDGES):
            return value
        if isinstance(graphs := value.get("graphs"), list) and graphs:
            if len(graphs) > 1:
                raise several_graphs()
            return _graph_in(graphs[0])
        for wrapper in ("elements", "graph", "data"):
            if value.get(wrapper):
                return {"directed": value.get("directed"), **_graph_in(value[wrapper])}
    raise Refusal('this JSON is no node-link graph, which has "nodes", and "edges" or "links"')


def _flat(item: Any) -> dict[str, Any]:
    """A node or an edge, with the fields that some programs put a level deeper."""
    if not isinstance(item, dict):
        return {"id": item}
    inner = item.get("data", item.get("attributes"))
    return inner | item if isinstance(inner, dict) else item


def _items(graph: dict[str, Any], key: str) -> list[Any]:
    items = graph.get(key) or []
    if isinstance(items, dict):
        return [_flat(item) | {"id": id} for id, item in items.items()]
    if not isinstance(items, list):
        raise Refusal(f'"{key}" must be a list, not {quoted(json.dumps(items))}')
    return items


def _nodes(graph: dict[str, Any]) -> list[dict[str, Any]]:
    return [_flat(node) for node in _items(graph, "nodes" if "nodes" in graph else "vertices")]


def _ends_of(link: dict[str, Any]) -> list[Any] | None:
    for source, target in _ENDS:
        if source in link and target in link:
            return [link[source], link[target]]
    return None


def _links(graph: dict[str, Any]) -> list[tuple[Hashable, Hashable, bool | None, dict[str, Any]]]:
    """Each edge's ends, its direction if it has its own, and its attributes."""
    key = next(key for key in _EDGES if key in graph)
    items = _items(graph, key)
    if key == "adjacency":
        if len(items) != len(_nodes(graph)) or not all(isinstance(row, list) for row in items):
            raise Refusal('"adjacency" must have a list for each node')
        rows = zip(_nodes(graph), items, strict=True)
        items = [[node, head, _flat(head)] for node, row in rows for head in row]
    links = []
    for number, item in enumerate(items, 1):
        link = _flat(item)
        ends = item[:2] if isinstance(item, list) else _ends_of(link)
        if ends is None or len(ends) < 2 or None in ends:
            raise Refusal(f"edge {number} lacks a source or a target: {quoted(json.dumps(item))}")
        directed = False if link.get("undirected") is True else link.get("directed")
        if isinstance(item, list):  # a third item is the weight, or has the attributes
            more = item[2] if len(item) > 2 else {}
            link = more if isinstance(more, dict) else {"weight": more}
        links.append(
            (_id(ends[0]), _id(ends[1]), directed if type(directed) is bool else None, link)
        )
    return links


def _id(value: Any) -> Hashable:
    """Text or an integer. After its layout, d3 has the node itself at each end of an edge."""
    if isinstance(value, dict):
        value = next((value[key] for key in ("id", "index", *_IDS) if key in value), value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) in (str, int):
        id: Hashable = value
        return id
    return str(tuple(value) if isinstance(value, list) else value)


def _ids(nodes: list[dict[str, Any]], ends: list[Hashable]) -> list[Hashable]:
    """How edges refer to each node: by id, else by name, else by its index in the list."""
    by_place = all(type(end) is int for end in ends)
    for key in _IDS[:2] if by_place else _IDS:
        if all(key in node for node in nodes):
            return [_id(node[key]) for node in nodes]
    if by_place and not any("id" in node for node in nodes):
        return [*range(len(nodes))]
    raise Refusal('not every node has an "id"')
