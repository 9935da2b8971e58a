"""Canonical labelling of a simple graph with weighted arcs, by individualisation and refinement.

The search branches only where three shortcuts fail: refinement alone tells the vertices apart,
the tied vertices are twins, or they fall into independent groups.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from operator import itemgetter, lshift
from typing import Any, TypeAlias

from sympy_ruleops._limits import spend

#: For each vertex, {neighbour: weight}. The weight from one end determines that from the other.
Arcs: TypeAlias = Sequence[dict[int, int]]
_Certificate: TypeAlias = tuple[tuple[int, int, int], ...]
_FIRST, _SECOND = itemgetter(0), itemgetter(1)


def canonical_order(keys: Sequence[Any], arcs: Arcs) -> list[int]:
    """The vertices in an order that depends only on the isomorphism class, sorted by key.

    Vertices with equal keys must have equal sums of weights.
    """
    rank = {key: i for i, key in enumerate(sorted(set(keys)))}
    keys = [rank[key] for key in keys]
    if len(rank) < len(keys) <= 16:
        # One look at the neighbours tells most small graphs' vertices apart.
        shift = [3 * key for key in keys]
        keys = [
            (key, sum(map(lshift, row.values(), map(shift.__getitem__, row))))
            for key, row in zip(keys, arcs, strict=True)
        ]
    if len(set(keys)) == len(keys):
        return sorted(range(len(keys)), key=keys.__getitem__)
    partition = _Partition.by_keys(keys, arcs)
    if len(partition.cells) == len(keys):
        return sorted(range(len(keys)), key=partition.home.__getitem__)
    search = _Search(arcs)
    search.explore(partition, [])
    return search.best()


def are_twins(arcs: Arcs, u: int, v: int) -> bool:
    """Whether swapping `u` and `v` preserves the arcs."""
    if v not in arcs[u]:
        return arcs[u] == arcs[v]
    return {(u if w == v else w): weight for w, weight in arcs[u].items()} == arcs[v]


class _Partition:
    """An ordered partition. A cell is named by the first position that it covers."""

    __slots__ = ("arcs", "cells", "home")

    def __init__(self, arcs: Arcs, cells: dict[int, set[int]], home: list[int]) -> None:
        self.arcs, self.cells, self.home = arcs, cells, home

    @classmethod
    def by_keys(cls, keys: Sequence[Any], arcs: Arcs) -> _Partition:
        groups: dict[Any, set[int]] = {}
        for v, key in enumerate(keys):
            groups.setdefault(key, set()).add(v)
        partition, start = cls(arcs, {}, [0] * len(keys)), 0
        for key in sorted(groups):
            start = partition._place(groups[key], start)
        partition._refine(sorted(partition.cells, key=partition._size)[-2::-1])
        return partition

    def individualised(self, v: int) -> _Partition:
        cells = {start: set(cell) for start, cell in self.cells.items()}
        child, start = _Partition(self.arcs, cells, list(self.home)), self.home[v]
        cells[start].remove(v)
        child._place({v}, start + len(cells[start]))
        child._refine([child.home[v]])
        return child

    def separate_twins(self) -> None:
        """Any order of twins is as good as another, and tells no other vertices apart."""
        for start, cell in [item for item in self.cells.items() if len(item[1]) > 1]:
            first, *others = cell
            if all(are_twins(self.arcs, first, v) for v in others):
                for position, v in enumerate(cell, start):
                    self._place({v}, position)

    def tied_groups(self) -> list[list[int]]:
        """The connected components of the vertices that still share a cell."""
        todo = {v for cell in self.cells.values() if len(cell) > 1 for v in cell}
        groups = []
        while todo:
            group = [todo.pop()]
            for v in group:
                reached = todo.intersection(self.arcs[v])
                todo -= reached
                group.extend(reached)
            groups.append(group)
        return groups

    def _place(self, cell: set[int], start: int) -> int:
        self.cells[start] = cell
        for v in cell:
            self.home[v] = start
        return start + len(cell)

    def _refine(self, queue: list[int]) -> None:
        """Split cells until the partition is equitable, in near-linear time (Hopcroft)."""
        cells, home, arcs = self.cells, self.home, self.arcs
        waiting = set(queue)
        while queue and len(cells) < len(home):
            splitter = queue.pop()
            waiting.remove(splitter)
            first, *others = cells[splitter]
            hits = dict(arcs[first]) if others else arcs[first]
            for v in others:
                for w, weight in arcs[v].items():
                    hits[w] = hits.get(w, 0) + weight
            touched = [(home[w], total, w) for w, total in hits.items() if len(cells[home[w]]) > 1]
            if len(touched) == 1:
                # The usual case along a path: one vertex leaves its cell.
                start, _, w = touched[0]
                cells[start].remove(w)
                home[w] = start = start + len(cells[start])
                cells[start] = {w}
                queue.append(start)
                waiting.add(start)
                continue
            touched.sort()
            for start, found in groupby(touched, _FIRST):
                starts = self._split(
                    start, [{x[2] for x in same} for _, same in groupby(found, _SECOND)]
                )
                if len(starts) > 1:
                    # What the largest piece would tell follows from the others.
                    starts.remove(start if start in waiting else max(starts, key=self._size))
                    queue += starts
                    waiting.update(starts)

    def _size(self, start: int) -> int:
        return len(self.cells[start])

    def _split(self, start: int, pieces: list[set[int]]) -> list[int]:
        """Move the pieces to the end of their cell, and give the starts of all that it becomes."""
        cell = self.cells[start]
        if sum(map(len, pieces)) == len(cell):
            del pieces[0]
        cell.difference_update(*pieces)
        starts, position = [start], start + len(cell)
        for piece in pieces:
            starts.append(position)
            position = self._place(piece, position)
        return starts


def _certificate(order: Sequence[int], arcs: Arcs) -> _Certificate:
    place = {v: i for i, v in enumerate(order)}
    return tuple(sorted((place[v], place[w], x) for v in order for w, x in arcs[v].items()))


def _order_by_groups(partition: _Partition, groups: list[list[int]]) -> list[int]:
    """Finish a partition whose tied groups do not touch, by labelling each on its own."""
    home, labelled = partition.home, []
    for group in groups:
        local = {v: i for i, v in enumerate(group)}
        arcs = [{local[w]: x for w, x in partition.arcs[v].items() if w in local} for v in group]
        order = canonical_order([home[v] for v in group], arcs)
        members = [group[i] for i in order]
        labelled.append(([home[v] for v in members], _certificate(order, arcs), members))
    rank = {v: i for i, v in enumerate(v for *_, members in sorted(labelled) for v in members)}
    return sorted(range(len(home)), key=lambda v: (home[v], rank.get(v, 0)))


class _Search:
    """The tree of individualisations, pruned by the automorphisms that its leaves reveal."""

    def __init__(self, arcs: Arcs) -> None:
        self.arcs = arcs
        self.only: list[int] | None = None
        self.leaves: dict[_Certificate, tuple[list[int], list[int]]] = {}
        self.automorphisms: list[dict[int, int]] = []

    def best(self) -> list[int]:
        return self.leaves[min(self.leaves)][0] if self.only is None else self.only

    def explore(self, partition: _Partition, path: list[int]) -> int:
        """Visit a node; return the depth of the ancestor at which the search goes on."""
        partition.separate_twins()
        groups = partition.tied_groups()
        if len(groups) != 1:
            return self._leaf(_order_by_groups(partition, groups), path)
        _, start = min((len(cell), at) for at, cell in partition.cells.items() if len(cell) > 1)
        cost = len(self.arcs) + sum(map(len, self.arcs))
        covered: set[int] = set()
        for v in partition.cells[start]:
            if v not in covered:
                spend(cost)
                depth = self.explore(partition.individualised(v), [*path, v])
                if depth < len(path):
                    return depth
                covered.add(v)
                self._close_under_automorphisms(covered, partition.home)
        return len(path)

    def _leaf(self, order: list[int], path: list[int]) -> int:
        if not path:
            self.only = order
            return 0
        known, known_path = self.leaves.setdefault(_certificate(order, self.arcs), (order, path))
        if known is order:
            return len(path)
        self.automorphisms.append({v: w for v, w in zip(known, order, strict=True) if v != w})
        # Below the point where the two paths part, this branch mirrors one already explored.
        return next(i for i, (v, w) in enumerate(zip(known_path, path, strict=False)) if v != w)

    def _close_under_automorphisms(self, covered: set[int], home: list[int]) -> None:
        usable = [g for g in self.automorphisms if all(home[v] == home[w] for v, w in g.items())]
        new = set(covered)
        while new:
            new = {g[v] for g in usable for v in new if v in g} - covered
            covered |= new
