"""Edge lists and tables of vertices, as spreadsheets and people write them."""

from __future__ import annotations

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from sympy_ruleops._errors import ParseError, nearest, note

_SOURCES = r"source|src|from|start|tail|sender|parent|ego|(node|vertex|id|name)(1|a)"
_TARGETS = (
    r"target|tgt|dst|dest(ination)?|to|end|head|receiver|child|alter|(node|vertex|id|name)(2|b)"
)
_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def _rows(text: str, file: str) -> list[Row]:
    lines = ["" if re.match(r"\s*(#|%|//)", line) else line for line in text.split("\n")]
    stated = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])
    sample = [re.sub('"[^"]*"', "", line).strip(" ") for line in lines if line.strip()][-200:]
    usual = (d for d in "\t;,|" if 2 * sum(d in line for line in sample) >= max(len(sample), 1))
    delimiter = stated[1] if stated else next(usual, " ")
    if stated:
        lines[0] = ""
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any("\n" in cell for cell in cells[:2]):
                raise ParseError("a quote opens here and is not closed on this line.", file, line)
            while cells and not cells[-1]:
                cells.pop()
            rows += [Row(line, cells)] if cells else []
            line = reader.line_num + 1
    except csv.Error as error:
        raise ParseError(f"this is not a table: {error}.", file, line) from None
    if not rows:
        raise ParseError("expected a table, but the file has no rows.", file)
    margin = min(
        next(i for i, cell in enumerate(row.cells) if cell) for row in rows[len(rows) // 2 :]
    )
    return [Row(line, cells[margin:]) for line, cells in rows if cells[margin:]]


def _key(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.casefold())


def _column(header: Sequence[str], pattern: str) -> int | None:
    found = (
        i for i, cell in enumerate(header) if re.fullmatch(f"({pattern})(id|node)?", _key(cell))
    )
    return next(found, None)


def _named_column(header: Row | None, name: str, file: str) -> int:
    cells = header.cells if header else []
    if _key(name) not in map(_key, cells):
        hint = nearest(name, cells) or " Give the table a header."
        raise ParseError(f"there is no column '{name}'.{hint}", file, header.line if header else 1)
    return [*map(_key, cells)].index(_key(name))


def _find_header(rows: list[Row], file: str, header: bool | None) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the edges. Titles above them are passed over."""
    for i, row in enumerate(rows[:10] if header is not False else ()):
        if _column(row.cells, _SOURCES) is not None and _column(row.cells, _TARGETS) is not None:
            return row, [other for other in rows[i + 1 :] if other.cells != row.cells]
    if header is False:
        return None, rows
    width = Counter(len(row.cells) for row in rows[::-1]).most_common(1)[0][0]
    names = Counter(cell for row in rows for cell in set(row.cells[:2]))
    words = [not all(map(_NUMBER.fullmatch, row.cells[:2])) for row in rows]
    first = next((i for i, is_word in enumerate(words) if not is_word), 0)
    if (
        first
        and not any(words[first:])
        and all(names[c] == 1 for r in rows[:first] for c in r.cells[:2])
    ):
        return rows[first - 1], rows[first:]
    while len(rows[0].cells) != width and all(names[cell] == 1 for cell in rows[0].cells[:2]):
        title, *rows = rows
        if len(title.cells) > 1:
            note(
                f"{file}:{title.line}: this line was taken for a title. If not, give header=False."
            )
    top = rows[0]
    numeric = len(rows) > 1 and width > 2 and all(_NUMBER.fullmatch(r.cells[-1]) for r in rows[1:])
    if header or (numeric and not _NUMBER.fullmatch(top.cells[-1])):
        return top, rows[1:]
    if words[0] and len(rows) > 1 and all(names[cell] == 1 for cell in top.cells[:2]):
        note(
            f"{file}:{top.line}: '{top.cells[0]}' and '{top.cells[-1]}' occur nowhere else, and "
            "were read as an edge. Say whether this is a header, with header=True or False."
        )
    return None, rows


def read_edge_list(
    text: str, file: str, directed: bool, label: str | None, header: bool | None
) -> Any:
    import networkx as nx

    head, rows = _find_header(_rows(text, file), file, header)
    ends = [_column(head.cells if head else (), pattern) for pattern in (_SOURCES, _TARGETS)]
    source, target = ends if None not in ends else (0, 1)
    assert source is not None and target is not None
    labels = None if label is None else _named_column(head, label, file)
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    pairs, used = set(), {source, target, labels}
    for line, cells in rows:
        cells = cells + [""] * (max(source, target, labels or 0) + 1 - len(cells))
        if not cells[source] or not cells[target]:
            raise ParseError(
                f"expected the two ends of an edge, but found {' '.join(cells).strip()[:40]!r}. "
                "Remove the line; a vertex without edges belongs in a table of nodes.",
                file,
                line,
            )
        graph.add_edge(cells[source], cells[target], label="" if labels is None else cells[labels])
        pairs.add((cells[source], cells[target]))
    spellings: dict[str, str] = {}
    for name in graph:
        other = spellings.setdefault(
            unicodedata.normalize("NFKC", name).casefold().rstrip("."), name
        )
        if other != name:
            note(f"{file}: '{other}' and '{name}' are spelt differently, so they are two vertices.")
            break
    if any(cell and i not in used for _, cells in rows for i, cell in enumerate(cells)):
        note(f"{file}: columns other than the ends of each edge, such as weights, were not read.")
    if not directed and any(a != b and (b, a) in pairs for a, b in pairs):
        note(f"{file} lists some edges both ways round. Each such pair is two parallel edges.")
    return graph


def read_colours(text: str, file: str, colour: str | None) -> dict[str, str]:
    """From a table with a header: the colour of each vertex that its first column names."""
    rows = [row for row in _rows(text, file) if len(row.cells) > 1 or row.line > 5]
    if not rows:
        raise ParseError("expected a column of vertices and one of colours.", file)
    wanted = re.escape(_key(colour)) if colour else "colou?r"
    at = next((i for i, row in enumerate(rows[:10]) if _column(row.cells, wanted) is not None), 0)
    header, colours = rows[at], dict[str, str]()
    column = _column(header.cells, wanted) or _named_column(header, colour or "colour", file)
    for line, cells in rows[at + 1 :]:
        value = cells[column] if column < len(cells) else ""
        if colours.setdefault(cells[0], value) != value:
            raise ParseError(f"vertex '{cells[0]}' is given two colours. Keep one row.", file, line)
    return colours
