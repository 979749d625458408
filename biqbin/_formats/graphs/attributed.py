"""Graphs whose vertices and edges have attributes: GraphML, GML and networkx's JSON."""

from __future__ import annotations

import html
import re
from collections.abc import Hashable, Iterable
from typing import Any
from xml.parsers import expat

from biqbin._errors import InputError
from biqbin._formats.content import Content
from biqbin._formats.text.source import Source, parse_number, shown
from biqbin._problem.graph import Graph, graph_of_entries
from biqbin._problem.numbers import Number, number
from biqbin._records import NamedTuple
from biqbin._stopping import polled

_GML_TOKEN = re.compile(r'"[^"]*+"|#.*+|[\[\]]|[^\s\[\]"]++|"')
# So many bytes are parsed between two polls.
_XML_AT_ONCE = 50_000
_STRUCTURE = ("id", "source", "target", "key", "label", "directed", "sourceport", "targetport")


class _Item(NamedTuple):
    line: int
    attributes: dict[str, Any]


def read(source: Source) -> Content:
    return _graphml(source) if re.search(r"<(\w++:)?graphml", source.text) else _gml(source)


def from_json(source: Source, data: dict[str, Any]) -> Content:
    """The layouts of node_link_data and of adjacency_data."""
    nodes = [_Item(1, {**node, "id": _frozen(node["id"])}) for node in polled(data["nodes"], 2000)]
    listed, directed = data.get("edges", data.get("links")), bool(data.get("directed"))
    if listed is None:
        order = {node.attributes["id"]: k for k, node in enumerate(nodes)}
        listed = [
            {**edge, "source": name, "target": edge["id"]}
            for name, edges in zip(order, data["adjacency"], strict=True)
            for edge in polled(edges, 2000)
            if directed or order[name] <= order[_frozen(edge["id"])]
        ]
    edges = [
        _Item(1, e | {end: _frozen(e[end]) for end in ("source", "target")})
        for e in polled(listed, 2000)
    ]
    return Content(_graph(source, nodes, edges, directed), "a networkx JSON graph")


def _frozen(name: Any) -> Hashable:
    return tuple(map(_frozen, name)) if isinstance(name, list) else name


def _graph(source: Source, nodes: list[_Item], edges: list[_Item], directed: bool) -> Graph:
    index: dict[Hashable, int] = {}
    for line, node in polled(nodes, 5000):
        if "id" not in node or node["id"] in index:
            raise source.error(line, "this vertex has no `id`, or that of another")
        index[node["id"]] = len(index)
    for line, edge in polled(edges, 5000):
        if edge.get("source") not in index or edge.get("target") not in index:
            raise source.error(line, "this edge's source or target is not a listed vertex")
    head, tail = ([index[edge[end]] for _, edge in edges] for end in ("source", "target"))
    weights = list(_weights(source, edges, _weight_key(source, edges)))
    kept = [k for k in range(len(head)) if head[k] != tail[k]]
    graph = Graph(
        len(index), [head[k] for k in kept], [tail[k] for k in kept], [weights[k] for k in kept]
    )
    if directed:
        try:
            graph = graph_of_entries(*graph[:4])
        except InputError:
            raise source.error(1, "the graph is directed; save it as an undirected one") from None
    labels = [node.get("label", node["id"]) for _, node in nodes]
    usable = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    return graph._replace(
        names=labels if usable else list(index),
        vertex_weights=list(_weights(source, nodes, "weight")),
        loops=[a for a, b in zip(head, tail, strict=True) if a == b],
    )


def _weight_key(source: Source, edges: list[_Item]) -> str:
    numeric = {
        key: line
        for line, edge in polled(reversed(edges), 1000)
        for key, value in edge.items()
        if key not in _STRUCTURE and parse_number(str(value)) is not None
    }
    keys = {key for _, edge in edges for key in edge}
    for wanted in ("weight", "Weight", "value"):
        if wanted in keys:
            return wanted
    for key, line in numeric.items():
        raise source.error(line, f"the edges have {shown(key)}, but no `weight`; rename or drop it")
    return "weight"


def _weights(source: Source, items: list[_Item], key: str) -> Iterable[Number]:
    for line, attributes in polled(items, 2000):
        value = attributes.get(key, 1)
        if isinstance(value, str | dict):
            yield source.number(str(value).strip(), line)
        else:
            yield number(value, "a weight")


def _graphml(source: Source) -> Content:
    parser = expat.ParserCreate("utf-8")
    found: dict[str, list[_Item]] = {"graph": [], "key": [], "node": [], "edge": []}
    keys: dict[str, str] = {}
    open_items: list[dict[str, Any]] = []
    text: list[str] = []

    def begin(tag: str, attributes: dict[str, Any]) -> None:
        tag, line = tag.rpartition(":")[2], parser.CurrentLineNumber + skipped
        if tag == "hyperedge" or (tag == "graph" and found["graph"]):
            raise source.error(line, "only one plain graph can be read from a file")
        if tag in found:
            found[tag].append(_Item(line, attributes))
        if tag == "key":
            keys[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", ""))
        open_items.append(attributes)
        text.clear()

    def end(tag: str) -> None:
        attributes, tag = open_items.pop(), tag.rpartition(":")[2]
        key = keys.get(attributes.get("key", ""), attributes.get("key", tag))
        if tag in ("data", "default") and open_items and key not in ("id", "source", "target"):
            open_items[-1][key] = "".join(text)

    def refuse(*_: object) -> None:
        raise source.error(parser.CurrentLineNumber, "XML entities cannot be read")

    parser.StartElementHandler, parser.EndElementHandler = begin, end
    parser.CharacterDataHandler, parser.EntityDeclHandler = text.append, refuse
    start = source.text.index("<")
    source.note_titles_before(start)
    skipped = source.text.count("\n", 0, start)
    try:
        data = source.text[start:].encode(errors="replace")
        for at in polled(range(0, len(data), _XML_AT_ONCE), 1):
            parser.Parse(data[at : at + _XML_AT_ONCE], at + _XML_AT_ONCE >= len(data))
    except expat.ExpatError as error:
        cause = f"the XML is damaged or cut short: {expat.ErrorString(error.code)}"
        raise source.error(error.lineno + skipped, cause) from None
    if not found["graph"]:
        raise source.error(1, "there is no <graph>")
    for _, key in found["key"]:
        for kind in ("node", "edge"):
            applies = "default" in key and key.get("for", "all") in (kind, "all")
            for _, item in found[kind] if applies else ():
                item.setdefault(keys[key.get("id", "")], key["default"])
    directed = found["graph"][0].attributes.get("edgedefault") == "directed"
    return Content(_graph(source, found["node"], found["edge"], directed), "a GraphML file")


def _gml(source: Source) -> Content:
    found: dict[str, list[_Item]] = {"graph": [], "node": [], "edge": []}
    opening = re.search(r"\bgraph\s*+\[", source.text)
    if opening is None:
        raise source.error(1, "expected `graph [`")
    if early := re.search(r"\b(?:node|edge)\s*+\[", source.text[: opening.start()]):
        raise source.error_at(early.start(), "a vertex or an edge cannot come before `graph [`")
    source.note_titles_before(opening.start())
    open_items: list[dict[str, Any]] = [{}]
    key, line, counted = None, 1, 0
    for match in polled(_GML_TOKEN.finditer(source.text, opening.start()), 5000):
        token = match[0]
        line, counted = line + source.text.count("\n", counted, match.start()), match.start()
        if token[0] == "#":
            continue
        if key is None and token == "]" and len(open_items) > 1:
            open_items.pop()
        elif key is None and token.isidentifier():
            key = token
        elif key is None or token in ("]", '"'):
            raise source.error(line, f"expected a key and its value before {shown(token)}")
        elif token == "[":
            open_items.append({})
            if key in found and len(open_items) == (2 if key == "graph" else 3):
                found[key].append(_Item(line, open_items[-1]))
            key = None
        else:
            open_items[-1][key], key = html.unescape(token.strip('"')), None
    if len(open_items) > 1 or key:
        raise source.cut_short("a `]` is missing")
    if len(found["graph"]) > 1:
        raise source.error(found["graph"][1].line, "only one graph can be read from a file")
    directed = found["graph"][0].attributes.get("directed") == "1"
    return Content(_graph(source, found["node"], found["edge"], directed), "a GML file")
