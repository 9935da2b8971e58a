"""The fragments of a Kappa model as the counts of its rate equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache

from sympy import Add, Expr, Symbol

from sympy_ruleops._errors import note
from sympy_ruleops._limits import metered
from sympy_ruleops.algebra._basis import Count, Rule
from sympy_ruleops.algebra._chart import linear_forms
from sympy_ruleops.algebra._scalars import to_sympy
from sympy_ruleops.algebra._state_space import StateSpace
from sympy_ruleops.calculus._conversion import Piece
from sympy_ruleops.graphs._normal_conditions import normalised
from sympy_ruleops.graphs._sites._encoding import bond_edge
from sympy_ruleops.graphs._structure import EdgeKind, Pattern
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._site_invariants import has_site_degrees, signature_of
from sympy_ruleops.models._site_space import site_degrees
from sympy_ruleops.moments._derivation import size_of_observables
from sympy_ruleops.moments._formula_hierarchy import FormulaHierarchy, mean_symbols
from sympy_ruleops.moments._fragments._coordinates import Coordinates
from sympy_ruleops.moments._fragments._reachable import Reachable
from sympy_ruleops.moments._fragments._search import Fragments, FragmentSearch, Numbered
from sympy_ruleops.moments._fragments._shapes import NotSites, Shapes
from sympy_ruleops.moments._fragments._sharing import find_sharing
from sympy_ruleops.moments._graph_limit import collected_by_constant, graph_hierarchy, limit_pieces
from sympy_ruleops.moments._motif_limit import MotifLimit
from sympy_ruleops.moments._process import Process
from sympy_ruleops.moments._scaling import Scaling
from sympy_ruleops.moments._table_limit import NAME
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import Sum

TITLE = "the fragments of a large mixture (rate equations)"
#: A chain is taken to have no end once it is so much longer than an observable and a rule together.
_MORE_REPEATS = 2


class SiteScaling(Scaling):
    """A large mixture of agents. It is sparse, and what it lacks is known from its views."""

    def __init__(self, model: Model, pieces: list[Piece], shapes: Shapes) -> None:
        super().__init__(model, pieces)
        self._shapes = shapes
        self.reachable = Reachable(shapes, self._edits, self._initial)
        self._may_occur = cache(lambda x: any(self.reachable.allows(y) for _, y in shapes.of(x)))
        self.sharing = find_sharing(pieces, shapes, self.reachable)

    def _dense_kinds(self) -> frozenset[EdgeKind]:
        return frozenset()

    @property
    def in_words(self) -> str:
        words = "the deterministic limit of a large mixture"
        if not self._initial:
            words += " that starts with no rings but those that the model names"
        if self.sharing.rules:
            words += (
                f", in which the separate reactants of {_listed(self.sharing.rules)} are taken "
                "never to be in one complex"
            )
        return words

    def warn_of_rings(self) -> None:
        if closers := self.sharing.ring_closers:
            note(
                f"the reactants of {_listed(closers)} may be in one complex already, and binding "
                "them then closes a ring. These equations leave that out, which is visible in a "
                "small mixture, or over long times if rings are stable. To keep it, use simulate "
                "or rate_equations(reaction_network(model))."
            )

    def untied(self, pattern: Pattern) -> list[tuple[int, Pattern]]:
        own = tuple(c._replace(exempt=()) for c in pattern.conditions if len(c.anchors) == 1)
        states = [edge for edge in pattern.edges if len(edge[2]) == 1]
        terms = []
        for sign, shape in self._shapes.of(pattern):
            bonds = [
                bond_edge(x.agent, shape.port(x), y.agent, shape.port(y)) for x, y in shape.bonds
            ]
            terms.append(
                (sign, normalised(pattern._replace(edges=(*states, *bonds), conditions=own)))
            )
        return terms

    def vanishes(self, pattern: Pattern) -> bool:
        return not self._may_occur(pattern) or (not self._initial and self._has_rare_cycle(pattern))


class FragmentCounts(Process):
    """The observables that are independent, and then the other fragments.

    A fragment that is one pattern is its `Count`. A sum of patterns is called F1, F2, and so on.
    """

    system: Model

    def __init__(self, model: Model, fragments: Fragments) -> None:
        super().__init__(model, fragments.named)
        self.patterns = {x: model.observables[x.name] for x in self.counts}
        for form in fragments.forms[len(self.counts) :]:
            self._add(form)
        self.derived = {
            name: Add(*[to_sympy(c) * self.counts[i] for i, c in weights.items()])
            for name, weights in fragments.observables.items()
            if name not in fragments.named
        }
        self.has_differences = any(
            c < 0 and i not in term
            for i, by_rate in enumerate(fragments.derivatives)
            for polynomial in by_rate.values()
            for term, c in polynomial.items()
        )

    def _add(self, form: Sum) -> None:
        if list(form.values()) == [1]:
            self.add_motifs(Count(*form))
        else:
            self._add_sum(Add(*[to_sympy(c) * Rule(motif) for motif, c in form.items()]))


def warn_of_rings(model: Model) -> None:
    """Give the warning of the fragments for another limit of a large mixture, if it has sites."""
    signature = signature_of(model.state_space)
    if signature is not None and has_site_degrees(model.state_space, signature):
        with metered(), suppress(NotSites):
            SiteScaling(model, limit_pieces(model, StateSpace()), Shapes(signature)).warn_of_rings()


def fragment_hierarchy(model: Model) -> FormulaHierarchy | None:
    """The rate equations over fragments, or open ones if these do not end. None without sites."""
    signature = signature_of(model.state_space)
    if signature is None or not has_site_degrees(model.state_space, signature):
        return None
    model._require_observables()
    observables = linear_forms(model.observables)
    observed = [motif for form in observables.values() for motif in form]
    shapes = Shapes(signature)
    # The views say sooner than the degrees what cannot occur, and leave free sites as written.
    space = StateSpace()
    with metered():
        pieces = limit_pieces(model, space)
        try:
            scaling = SiteScaling(model, pieces, shapes)
            pieces = [_able_to_fire(piece, scaling) for piece in pieces]
            rules = [rule for piece in pieces for rule in piece.rules]
            most_repeats = _repeats(shapes, observed) + _repeats(shapes, rules) + _MORE_REPEATS
            degrees = StateSpace(degrees=site_degrees(signature))._restriction.rigid_degrees
            limit = MotifLimit(model, pieces, space, scaling, degrees)
            search = FragmentSearch(limit, Coordinates(shapes, scaling.reachable, observed))
            fragments = search.run(observables, most_repeats)
        except NotSites:
            return None
    scaling.warn_of_rings()
    if fragments is None:
        return graph_hierarchy(model, size_of_observables(model), is_to_be_closed=False)
    process = FragmentCounts(model, fragments)
    means = mean_symbols(process)
    at_means = dict(zip(process.counts, means, strict=True))
    at_means |= {Symbol(name): x.xreplace(at_means) for name, x in process.derived.items()}
    derivatives = {
        mean: _drift(by_rate, means, at_means)
        for mean, by_rate in zip(means, fragments.derivatives, strict=True)
    }
    size = max((len(input_pattern(x).colours) for form in fragments.forms for x in form), default=1)
    return FormulaHierarchy(
        process, derivatives, scaling.in_words, size=size, title=TITLE, name=NAME, is_limit=True
    )


def _listed(rules: list[str]) -> str:
    """The names of some rules; of many, the first few."""
    names = ", ".join(f"'{name}'" for name in rules[:3])
    return names + (f" and {len(rules) - 3} more" if len(rules) > 3 else "")


def _repeats(shapes: Shapes, rules: Iterable[LinearRule]) -> int:
    """The longest chain that some rules or observables match."""
    return max(
        (x.repeats() for rule in rules for _, x in shapes.of(input_pattern(rule))), default=0
    )


def _able_to_fire(piece: Piece, scaling: Scaling) -> Piece:
    rules = {x: c for x, c in piece.rules.items() if not scaling.vanishes(input_pattern(x))}
    return piece._replace(rules=rules)


def _drift(
    by_rate: Mapping[Expr, Numbered], means: list[Expr], at_means: Mapping[Expr, Expr]
) -> Expr:
    """A derivative in the means, collected by rate constant."""
    terms = []
    for rate, polynomial in by_rate.items():
        in_means = rate.xreplace(at_means)
        terms += [((in_means, product), c) for product, c in polynomial.items()]
    return collected_by_constant(terms, means)
