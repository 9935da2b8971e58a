"""Graphs from GraphML, GML, node-link JSON and edge lists, through networkx."""

from __future__ import annotations

import json
import re
from os import PathLike
from pathlib import Path
from typing import Any

from sympy_ruleops._errors import ParseError, RuleOpsError, nearest
from sympy_ruleops.formats._tables import read_colours, read_edge_list
from sympy_ruleops.formats._text import cleaned, decode, read_bytes
from sympy_ruleops.formats._xml import decode_xml, safe_xml
from sympy_ruleops.graphs._graph import Graph

EDGE_LISTS = (".csv", ".tsv", ".txt", ".edges", ".edgelist")


def load_graph(
    path: str | PathLike[str],
    *,
    colour: str | None = None,
    label: str | None = None,
    nodes: str | PathLike[str] | None = None,
    default: str | None = None,
    directed: bool | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> Graph:
    """The graph in a `.graphml`, `.gml` or `.json` file, or in an edge list.

    Parameters
    ----------
    colour
        The node attribute, or the column of `nodes`, that holds the colour. By default it is
        ``colour`` or ``color``.
    label
        The edge attribute or column that holds the label. By default edges have none.
    nodes
        A table with a header, and the name of a vertex first in each row.
    default
        The colour of the vertices that are given none.
    directed
        By default an edge list is undirected, and the other formats say for themselves.
    header
        Whether an edge list has one, if that cannot be seen.
    encoding
        The text encoding, if it is neither Unicode nor Western European.
    """
    file = Path(path)
    if file.suffix.lower() in EDGE_LISTS:
        network = read_edge_list(_table(file, encoding), str(file), bool(directed), label, header)
        label = "label"
    else:
        network = _structured(file, encoding)
        _choose_edges(network, file, label, directed)
    attribute = colour or next(
        (key for key in ("colour", "color") if any(key in d for _, d in network.nodes(data=True))),
        None,
    )
    if nodes is not None:
        attribute, known = "colour", {str(node): node for node in network}
        for name, value in read_colours(_table(Path(nodes), encoding), str(nodes), colour).items():
            network.add_node(known.get(name, name), **({attribute: value} if value else {}))
    if default is not None and (
        not colour or any(attribute in d for _, d in network.nodes(data=True))
    ):
        attribute = attribute or "colour"
        for _, data in network.nodes(data=True):
            data.setdefault(attribute, default)
    try:
        return Graph.from_networkx(network, attribute, label)
    except RuleOpsError as error:
        raise RuleOpsError(f"{file}: {error}") from None


def _table(file: Path, encoding: str | None) -> str:
    data = read_bytes(file, "data_size")
    return cleaned(decode(data, str(file), encoding, comment=r"(?m)^\s*[#%].*"))


def _choose_edges(network: Any, file: Path, label: str | None, directed: bool | None) -> None:
    keys = {str(key) for *_, data in network.edges(data=True) for key in data}
    if label is not None and label not in keys and network.number_of_edges():
        raise RuleOpsError(f"{file}: no edge has the attribute '{label}'.{nearest(label, keys)}")
    if directed and not network.is_directed():
        raise RuleOpsError(f"{file} says that its edges are undirected, so they have no direction.")
    for *_, data in network.edges(data=True) if directed is False else ():
        data["directed"] = False


def _structured(file: Path, encoding: str | None) -> Any:
    import networkx as nx

    readers = {".graphml": _graphml, ".gml": _gml, ".json": _node_link}
    suffix = file.suffix.lower()
    if suffix not in readers:
        known = ", ".join([*readers, *EDGE_LISTS])
        raise RuleOpsError(
            f"cannot tell the format of the graph in {file}. The suffixes are {known}."
        )
    data = read_bytes(file, "data_size")
    text = (decode_xml if suffix == ".graphml" else decode)(data, str(file), encoding)
    try:
        return readers[suffix](cleaned(text), str(file))
    except json.JSONDecodeError as error:
        raise ParseError(
            f"this is not JSON: {error.msg}.", str(file), error.lineno, error.colno
        ) from None
    except RecursionError:
        raise RuleOpsError(f"{file} is nested too deeply to be a graph.") from None
    # networkx lets these escape from a malformed file. SyntaxError is the XML parser's.
    except (
        nx.NetworkXException,
        AttributeError,
        LookupError,
        SyntaxError,
        TypeError,
        ValueError,
    ) as error:
        what = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise RuleOpsError(f"{file} is not a graph in {suffix[1:].upper()}: {what}.") from None


def _graphml(text: str, file: str) -> Any:
    import networkx as nx

    graphs = list(
        nx.GraphMLReader(force_multigraph=True)(string=_with_namespace(safe_xml(text, file)))
    )
    if len(graphs) != 1 or len(re.findall(r"<graph[\s>]", text)) > 1:
        raise RuleOpsError(
            f"{file} must hold one graph, not nested, but has {text.count('</graph>')}."
        )
    (network,) = graphs
    for _, data in network.nodes(data=True):
        data.update(network.graph.get("node_default", {}) | data)
    for *_, data in network.edges(data=True):
        data.update(network.graph.get("edge_default", {}) | data)
    return network


def _with_namespace(text: str) -> str:
    return re.sub(r"<graphml\s*>", '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">', text)


def _gml(text: str, file: str) -> Any:
    import networkx as nx

    # Parallel edges count, whether or not the file says that it has some.
    text = re.sub(r"\bmultigraph\s+\d", "", text)
    network = nx.parse_gml(
        re.sub(r"\bgraph\s*\[", r"\g<0> multigraph 1 ", text, count=1), label="id"
    )
    names = dict(network.nodes(data="label"))
    usable = None not in names.values() and len(set(names.values())) == len(names)
    return nx.relabel_nodes(network, names) if usable else network


def _node_link(text: str, file: str) -> Any:
    import networkx as nx

    data = json.loads(text)
    key = "links" if "links" in data else "edges"
    network = nx.node_link_graph({**data, "multigraph": True}, edges=key)
    if len(network) != len(data["nodes"]):
        raise RuleOpsError(
            f"{file}: two nodes have one id, or an edge ends at an id that no node has."
        )
    return network
