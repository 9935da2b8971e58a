"""The deterministic limit of a graph model that is not jump-closed: equations for its motifs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Any

from sympy import Add, Expr, Mul, Symbol

from sympy_ruleops._errors import LimitError, RuleOpsError
from sympy_ruleops._limits import limit, metered, own_budget
from sympy_ruleops.algebra._chart import motifs_in, rational_sum
from sympy_ruleops.algebra._scalars import summands, to_sympy
from sympy_ruleops.algebra._state_space import StateSpace
from sympy_ruleops.calculus._conversion import Piece
from sympy_ruleops.graphs._structure import EdgeKind
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._rate_bounds import MatchedRate
from sympy_ruleops.models._rates import rated_rules
from sympy_ruleops.moments._derivation import (
    HEADROOM,
    cut_at_size,
    search_budget,
    size_of_observables,
)
from sympy_ruleops.moments._formula_hierarchy import FormulaHierarchy, mean_symbols
from sympy_ruleops.moments._kinds import RAW, Monomial
from sympy_ruleops.moments._motif_limit import MotifLimit
from sympy_ruleops.moments._process import MotifProcess, Terms
from sympy_ruleops.moments._table_limit import NAME, TITLE
from sympy_ruleops.moments._written_rates import among_all, with_powers
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import combine

#: Without a closure, motifs are followed until they are so much larger than the observables.
_FURTHEST = 10


def limit_pieces(model: Model, space: StateSpace) -> list[Piece]:
    """h in pieces, each with the rate that it has when all counts are large."""
    counts, pieces = set(map(Symbol, model.observables)), []
    for name, h in model._plain_rules.items():
        for rate, written in rated_rules(h, model.observables):
            rules = space._kept(written)
            least = MatchedRate(rate, rules, model.observables)._least
            pieces.append(Piece(name, with_powers(among_all(rate, counts, least), counts), rules))
    return pieces


class LimitProcess(MotifProcess):
    """The counts of a large graph. Only first jump moments exist, and their rates hold counts."""

    def _pieces(self, model: Model) -> list[Piece]:
        return limit_pieces(model, model.state_space)

    @cached_property
    def limit(self) -> MotifLimit:
        return MotifLimit(self.system, self.commutator(()), self.space)

    @property
    def dense_kinds(self) -> Collection[EdgeKind]:
        return self.limit.scaling.dense

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in super().__getstate__().items() if name != "limit"}

    def _jump_moment(self, monomial: Monomial) -> Terms:
        if len(monomial) > 1:
            raise RuleOpsError("these equations are approximate, and give no further moments.")
        form = self.space._kept(rational_sum(self.patterns[self.counts[monomial[0]]]))
        derived = {Symbol(name): value for name, value in self.derived.items()}
        terms = []
        for motif, weight in form.items():
            for rate, polynomial in self.limit.derivative(motif).items():
                products = [
                    Mul(to_sympy(c), *map(self._in_counts, product))
                    for product, c in polynomial.items()
                ]
                in_counts = rate.xreplace(derived)
                self.add_motifs(in_counts)
                own = self.terms(Add(*summands(Add(*products))))
                terms.append((weight, {(in_counts * x, m): c for (x, m), c in own.items()}))
        return combine(terms)

    def _in_counts(self, motif: LinearRule) -> Expr:
        """A connected motif in the counts. The relations of degrees may bring cycles back."""
        value = self.chart.express({motif: 1})
        patterns = {x: input_pattern(x.observable.linear_rule) for x in motifs_in(value)}
        return value.xreplace({x: 0 for x in patterns if self.limit.scaling.vanishes(patterns[x])})

    def drift(self, count: int) -> Expr:
        """The derivative of a count, in the counts, collected by rate constant."""
        return collected_by_constant(self.jump_moment((count,)).items(), self.counts)


def collected_by_constant(
    terms: Iterable[tuple[tuple[Expr, Iterable[int]], Any]], counts: Sequence[Expr]
) -> Expr:
    """The sum of terms ((rate, indices of counts), coefficient), with each rate constant once."""
    by_constant = defaultdict(list)
    split = cache(lambda rate: rate.as_independent(*counts, as_Add=False))
    for (rate, product), c in terms:
        constant, varying = split(rate)
        number, constant = constant.as_coeff_Mul(rational=True)
        factors = [counts[i] for i in product]
        by_constant[constant].append(Mul(number * to_sympy(c), varying, *factors))
    return Add(*[constant * Add(*parts) for constant, parts in by_constant.items()])


def graph_hierarchy(
    model: Model, stated_size: int | None, *, is_to_be_closed: bool
) -> FormulaHierarchy:
    """Equations that close by themselves if these are found, and else ones cut off at a size."""
    size = stated_size or size_of_observables(model)
    follow = stated_size or size + (HEADROOM if is_to_be_closed else _FURTHEST)
    budget = limit("work") if stated_size else search_budget()
    with metered():
        process = LimitProcess(model, follow)
        if not process.derived:
            with suppress(LimitError), own_budget(budget):
                if (counts := _closing_counts(process, follow)) is not None:
                    return _hierarchy(process, counts, max(map(process.size, counts), default=0))
        cut = LimitProcess(model, size)
        # The initial graph need not be searched for cycles again.
        cut.limit = process.limit
        return _hierarchy(cut, [i for (i,) in cut_at_size(cut, RAW, 1, size).sides], size)


def plain_graph_hierarchy(model: Model, size: int) -> FormulaHierarchy:
    """The equations up to a size as the pair closure takes them; see `MotifProcess`."""
    with metered():
        process = LimitProcess(model, size, plain=True)
        return _hierarchy(process, [i for (i,) in cut_at_size(process, RAW, 1, size).sides], size)


def _closing_counts(process: LimitProcess, size: int) -> set[int] | None:
    """The observables and all the motifs that they need; None if one is larger than `size`."""
    counts = set(process.own_counts)
    todo = list(counts)
    while todo:
        # The largest first, so that a hierarchy without end is soon seen to be one.
        todo.sort(key=process.size)
        count = todo.pop()
        if process.size(count) > size:
            return None
        needed = {process.index[x] for x in motifs_in(process.drift(count))} - counts
        counts |= needed
        todo += sorted(needed)
    return counts


def _hierarchy(process: LimitProcess, counts: Iterable[int], size: int) -> FormulaHierarchy:
    drifts = {count: process.drift(count) for count in counts}
    means = mean_symbols(process)
    at_means = dict(zip(process.counts, means, strict=True))
    derivatives = {means[count]: drift.xreplace(at_means) for count, drift in drifts.items()}
    words = process.limit.scaling.in_words
    return FormulaHierarchy(
        process, derivatives, words, size=size, title=TITLE, name=NAME, is_limit=True
    )
