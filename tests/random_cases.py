"""Seeded graphs, patterns and rules as the oracle's data; `text` gives their notation.

RULEOPS_FUZZ=20 runs twenty times as many cases.
"""

import os
import random

from tests.oracle import Net, Span

#: (label, ordered, arity)
KINDS = [
    ("", False, 2),
    ("", True, 2),
    ("s", False, 2),
    ("s", True, 2),
    ("f", True, 3),
    ("f", False, 3),
    ("m", True, 1),
]


def cases(number):
    """One generator of cases for each seed."""
    return map(Cases, range(number * int(os.environ.get("RULEOPS_FUZZ", "1"))))


def text(thing):
    if isinstance(thing, Span):
        return f"{text(thing.left)} => {text(thing.right)}"
    parts = [
        v + (f":{colour}" if colour else "") + "!" * (v in thing.sealed)
        for v, colour in thing.colours.items()
    ]
    for label, ordered, ends in thing.edges:
        if len(ends) != 2:
            parts.append(label + ("({})" if ordered else "[{}]").format(", ".join(ends)))
        elif label:
            parts.append(f"{ends[0]} -[{label}]-{'>' * ordered} {ends[1]}")
        else:
            parts.append(f"{ends[0]} {'->' if ordered else '--'} {ends[1]}")
    return ", ".join(parts) or "0"


def renamed(net, to):
    return Net(
        {to(v): colour for v, colour in net.colours.items()},
        tuple((label, ordered, tuple(map(to, ends))) for label, ordered, ends in net.edges),
        frozenset(map(to, net.sealed)),
    )


def union(*nets):
    """Vertices of the same name are identified."""
    return Net(
        {v: colour for net in nets for v, colour in net.colours.items()},
        tuple(edge for net in nets for edge in net.edges),
        frozenset(v for net in nets for v in net.sealed),
    )


def doubled(thing, shared=()):
    """Two copies, glued at the `shared` vertices: twins, or repeated components."""
    if isinstance(thing, Span):
        return Span(*(doubled(side, shared) for side in thing))
    return union(thing, renamed(thing, lambda v: v if v in shared else v + "_"))


class Cases(random.Random):
    """Draws from few colours and kinds of edge, so that the things drawn match one another."""

    def __init__(self, seed):
        super().__init__(seed)
        self.palette = self.choice([[""], [""], ["W", "B"]])
        self.kinds = self.sample(KINDS, self.choice([1, 1, 2]))

    def edges(self, names, most):
        names, found = list(names), []
        for _ in range(self.randint(0, most) if names else 0):
            label, ordered, arity = self.choice(self.kinds)
            distinct = arity <= len(names) and self.random() < 0.7
            ends = self.sample(names, arity) if distinct else self.choices(names, k=arity)
            parallel = found and self.random() < 0.2
            found.append(self.choice(found) if parallel else (label, ordered, tuple(ends)))
        return tuple(found)

    def on(self, names, edges):
        return Net({v: self.choice(self.palette) for v in names}, self.edges(names, edges))

    def graph(self, vertices=4, edges=5):
        return self.on([f"v{i}" for i in range(self.randint(1, vertices))], edges)

    def pattern(self, vertices=3, edges=3):
        net = self.graph(vertices, edges)
        net = net._replace(sealed=frozenset(v for v in net.colours if self.random() < 0.25))
        if len(net.colours) <= 2 and self.random() < 0.3:
            return doubled(net, self.choice([(), ("v0",)]))
        return net

    def host(self, pattern, vertices=2, edges=3):
        """A graph that contains the pattern, though perhaps not admissibly."""
        net = union(renamed(Net(*pattern[:2]), "p{}".format), self.graph(vertices, 1))
        return net._replace(edges=net.edges + self.edges(net.colours, edges))

    def rule(self, vertices=3, edges=2):
        fates = self.choices(["kept", "kept", "old", "new"], k=self.randint(1, vertices))
        left = self.on([f"v{i}" for i, fate in enumerate(fates) if fate != "new"], edges)
        right = self.on([f"v{i}" for i, fate in enumerate(fates) if fate != "old"], edges)
        for v, colour in left.colours.items():
            if v in right.colours and self.random() < 0.6:
                right.colours[v] = colour
        stay = [e for e in left.edges if right.colours.keys() >= set(e[2]) and self.random() < 0.4]
        return Span(left, right._replace(edges=(*stay, *right.edges)[:edges]))

    def symmetric_rule(self):
        return doubled(self.rule(2, 1), self.choice([(), ("v0",)]))

    def any_rule(self):
        return self.symmetric_rule() if self.random() < 0.3 else self.rule()

    def relabelled(self, thing):
        """An isomorphic copy with vertices, edges and unordered ends in another order."""
        sides = thing if isinstance(thing, Span) else [thing]
        names = self.shuffled({v: None for side in sides for v in side.colours})
        to, copies = {v: f"n{i}" for i, v in enumerate(names)}, []
        for side in sides:
            colours, edges, sealed = renamed(side, to.get)
            edges = [(s, o, ends if o else self.shuffled(ends)) for s, o, ends in edges]
            copies.append(Net(dict(self.shuffled(colours.items())), self.shuffled(edges), sealed))
        return Span(*copies) if isinstance(thing, Span) else copies[0]

    def rewired(self, net):
        """Two edges exchange an end: the degrees stay, and the isomorphism class may."""
        if len(net.edges) < 2:
            return net
        (s, o, a), (t, p, b), *rest = self.shuffled(net.edges)
        return net._replace(edges=((s, o, (b[0], *a[1:])), (t, p, (a[0], *b[1:])), *rest))

    def shuffled(self, items):
        return tuple(self.sample(list(items), len(items)))
