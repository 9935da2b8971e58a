"""The counts of a system, and the jump moments from which all their equations follow.

The jump moment of a monomial is the sum, over all that can happen, of the rate times that
monomial in the changes of the counts. For a graph model it is the jump closure of a repeated
commutator.
"""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import compress
from math import prod
from typing import Any, TypeAlias

from sympy import Add, Expr, Mul, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._messages import analysis
from sympy_ruleops._names import primed
from sympy_ruleops.algebra._basis import Count
from sympy_ruleops.algebra._chart import Chart, linear_forms, motifs_in, rational_sum
from sympy_ruleops.algebra._scalars import summands, to_python
from sympy_ruleops.algebra._state_space import StateSpace
from sympy_ruleops.calculus._conversion import Conversion, Piece
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.graphs._structure import EdgeKind
from sympy_ruleops.models._initial import initial_values
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import parameter
from sympy_ruleops.moments._kinds import Monomial
from sympy_ruleops.moments._motif_parts import depends_on_neighbours, motif_size
from sympy_ruleops.moments._state_rates import polynomial_pieces, with_totals_fixed
from sympy_ruleops.moments._symbols import label
from sympy_ruleops.rewriting._closed_commutator import closed_commutator
from sympy_ruleops.rewriting._sums import Rational, Sum, closure, combine, extend

#: A polynomial in the counts: {(product of parameters, monomial): number}.
Terms: TypeAlias = Mapping[tuple[Expr, Monomial], Rational]


class Process:
    """Counts, each known by its index. The system's own come first; motifs are added when met."""

    #: The conserved sums of counts that were put into the rates, with their initial values.
    fixed_sums: Mapping[Expr, Expr] = FrozenDict()
    #: Whether a count may lose at a rate that is not 0 with it, so that it is 0 only by cancelling.
    has_differences = False
    #: The counts that are sums of patterns, and have no name in the model.
    sums: tuple[Expr, ...] = ()

    def __init__(self, system: Model | EvolutionEquation, names: Iterable[str]) -> None:
        self.system = system
        self.counts: list[Expr] = [Symbol(name) for name in names]
        self.index = {x: i for i, x in enumerate(self.counts)}
        #: The indices of the counts that the system names.
        self.own_counts = range(len(self.counts))
        #: The observable of each count that has one.
        self.patterns: dict[Expr, Expr] = {}
        #: The system's observables that are not counts, as expressions in the counts.
        self.derived: dict[str, Expr] = {}
        self._jump_moments: dict[Monomial, Terms] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "own_counts" not in state:
            # Older pickles hold only how many there are.
            self.own_counts = range(vars(self).pop("named"))

    def unused_name(self, name: str) -> str:
        """The name, with as many primes as make it differ from all of the system's."""
        return primed(name, self.system.params, self.system.observables, [*map(label, self.counts)])

    def add_motifs(self, expr: Expr) -> None:
        """Make a count of each motif in an expression that is not one yet."""
        self._add_counts(expr.free_symbols)

    def _add_counts(self, symbols: Iterable[Expr]) -> None:
        """Make a count of each new motif among some symbols, small motifs first."""
        new = {x for x in symbols if isinstance(x, Count) and x not in self.index}
        for motif in sorted(new, key=lambda x: x.observable.linear_rule):
            self.index[motif] = len(self.counts)
            self.patterns[motif] = motif.observable
            self.counts.append(motif)

    def _add_sum(self, observable: Expr) -> Expr:
        """Make a count of a sum of patterns, and return its symbol: F1, F2, and so on."""
        count = Symbol(self.unused_name(f"F{len(self.sums) + 1}"))
        self.index[count] = len(self.counts)
        self.counts.append(count)
        self.patterns[count] = observable
        self.sums = (*self.sums, count)
        return count

    def terms(self, polynomial: Expr) -> Terms:
        """The terms of a polynomial in the counts. Any new motif in it becomes a count."""
        self.add_motifs(polynomial)
        terms = []
        for term in summands(polynomial):
            number, rest = term.as_coeff_Mul(rational=True)
            powers = [factor.as_base_exp() for factor in Mul.make_args(rest)]
            monomial = [self.index[x] for x, n in powers if x in self.index for _ in range(n)]
            rate = Mul(*[x**n for x, n in powers if x not in self.index])
            terms.append((to_python(number), {(rate, tuple(sorted(monomial))): 1}))
        return combine(terms)

    def jump_moment(self, monomial: Monomial) -> Terms:
        """The sum over all jumps of the rate times this monomial in the changes of the counts."""
        if monomial not in self._jump_moments:
            self._jump_moments[monomial] = self._jump_moment(monomial)
        return self._jump_moments[monomial]

    def initial_symbol(self, count: Expr) -> Expr:
        """The parameter that stands for an initial value that is not given."""
        if isinstance(count, Count):
            return parameter(f"N[{label(count)}]")
        return parameter(self.unused_name(f"N_{count.name}"))

    def _jump_moment(self, monomial: Monomial) -> Terms:
        """Derive a jump moment. Counts whose equations are given as formulas have none."""
        raise RuleOpsError("these equations are approximate, and give no further moments.")

    def start(self, counts: Iterable[Expr]) -> dict[Expr, Expr]:
        """The initial values of some counts; a symbol for each that is not given."""
        wanted = list(counts)
        known = self._given_start(wanted)
        return {x: known[label(x)] if label(x) in known else self.initial_symbol(x) for x in wanted}

    def _given_start(self, counts: Sequence[Expr]) -> Mapping[str, Expr]:
        """By label, the initial values of those of the counts that the system gives."""
        if not isinstance(self.system, Model):
            return self.system.init
        observables = {label(x): self.patterns[x] for x in counts}
        return initial_values(self.system.init, self.system.observables, observables)


class JumpProcess(Process):
    """The counts of an evolution equation, whose jump moments come from its table of jumps."""

    system: EvolutionEquation

    def __init__(self, equation: EvolutionEquation, patterns: Mapping[str, Expr]) -> None:
        super().__init__(equation, equation.names)
        equation._require_polynomial(
            "the moments have no exact equations. Use "
            + analysis("distribution")
            + " or "
            + analysis("simulate")
            + "."
        )
        self.patterns = {Symbol(name): x for name, x in patterns.items()}
        self.derived = dict(equation.observables)
        self._rates = {jump: self.terms(rate) for jump, rate in equation.jumps.items()}

    @cached_property
    def _changing(self) -> list[list[tuple[Jump, Terms]]]:
        """For each count, the jumps that change it, with their rates."""
        changing: list[list[tuple[Jump, Terms]]] = [[] for _ in self.counts]
        for jump, rate in self._rates.items():
            for own in compress(changing, jump):
                own.append((jump, rate))
        return changing

    def _jump_moment(self, monomial: Monomial) -> Terms:
        jumps = self._changing[monomial[0]] if monomial else self._rates.items()
        weighted = ((prod(jump[i] for i in monomial), rate) for jump, rate in jumps)
        return combine((weight, rate) for weight, rate in weighted if weight)


class MotifProcess(Process):
    """The observables of a model up to a size, and the motifs that they do not determine.

    With `fix_constants`, a count that no rule changes is replaced by its initial value in each
    jump moment where it multiplies another count. That lowers the degree of the jump moment.
    A count whose value is already in a rate is always treated so.

    With `plain`, the motifs are those in which the pair closure is written. Degrees eliminate none,
    since the closure knows them, and one with conditions is larger than any size.
    """

    system: Model
    plain = False
    #: Whether the pair closure was given one degree for all edges, and so needs no mean degree.
    has_given_degree = False

    def __init__(
        self, model: Model, size: int, fix_constants: bool = False, *, plain: bool = False
    ) -> None:
        self.system, self.plain = model, plain
        forms = linear_forms(model.observables)
        small = [name for name, x in forms.items() if self._size_of(x) <= size]
        super().__init__(model, small)
        self._fix_constants = fix_constants
        self._forms = {name: forms[name] for name in small}
        self.patterns = {x: model.observables[x.name] for x in self.counts}
        self.derived = {n: self.chart.express(x) for n, x in forms.items() if n not in small}
        self._commutators: dict[Monomial, list[Piece]] = {(): self._pieces(model)}

    def _pieces(self, model: Model) -> list[Piece]:
        """h, in pieces that share a rate."""
        pieces = Conversion(model).pieces
        if not model._rate_observables:
            return pieces
        pieces, self.fixed_sums = with_totals_fixed(model, pieces, self.initial_symbol)
        return polynomial_pieces(model, pieces, self.derived)

    @cached_property
    def chart(self) -> Chart:
        """What writes a sum of motifs in the model's observables, as far as they reach."""
        return Chart(self._forms, self.space)

    @property
    def dense_kinds(self) -> Collection[EdgeKind]:
        """The kinds of edge whose degrees are taken to grow without bound, as a limit may do."""
        return ()

    @cached_property
    def space(self) -> StateSpace:
        """The states on which motifs are compared."""
        space = self.system.state_space
        if not (self.plain and space.degrees and space._palette):
            return space
        return StateSpace(space.forbid, space.assume)._within(space._palette, space._opens_seals)

    def __getstate__(self) -> dict[str, Any]:
        # A chart does not pickle, and is quickly made again.
        return {name: value for name, value in vars(self).items() if name not in ("chart", "space")}

    def commutator(self, monomial: Monomial) -> list[Piece]:
        """[O_n, ... [O_1, h]] for the observables of a monomial, in pieces that share a rate."""
        if monomial not in self._commutators:
            space = self.space
            last_observable = space._kept(self.form(monomial[-1]))
            pieces = []
            for piece in self.commutator(monomial[:-1]):
                rules = extend(space._bracket, last_observable, piece.rules)
                if rules:
                    pieces.append(piece._replace(rules=rules))
            self._commutators[monomial] = pieces
        return self._commutators[monomial]

    def _closures(self, monomial: Monomial) -> list[tuple[Expr, Sum]]:
        """The jump closure of each piece of a commutator, with its rate."""
        if not monomial:
            return [(piece.rate, closure(piece.rules)) for piece in self.commutator(())]
        last_observable = self.space._kept(self.form(monomial[-1]))
        return [
            (piece.rate, closed_commutator(self.space._restriction, last_observable, piece.rules))
            for piece in self.commutator(monomial[:-1])
        ]

    def _jump_moment(self, monomial: Monomial) -> Terms:
        closures = self._closures(monomial)
        terms = self._plain_terms(closures)
        if terms is None:
            terms = self.terms(self._total(closures))
        in_products = sorted({i for _, term in terms if len(term) > 1 for i in term})
        constants = [self.counts[i] for i in in_products if self._is_put_in(i)]
        if not constants:
            return terms
        return self.terms(self._total(closures).xreplace(self.start(constants)))

    def _is_put_in(self, count: int) -> bool:
        """Whether a count gives way to its initial value where it multiplies another."""
        if self.counts[count] in self.fixed_sums:
            return True
        return self._fix_constants and not self.commutator((count,))

    def _total(self, closures: list[tuple[Expr, Sum]]) -> Expr:
        """The sum of each rate times its observable, in the counts."""
        return Add(*[rate * self.chart.express(observable) for rate, observable in closures])

    def _plain_terms(self, closures: list[tuple[Expr, Sum]]) -> Terms | None:
        """The terms of `_total` without SymPy's slow `expand`; None if they need it."""
        scaled = []
        for rate, observable in closures:
            if not observable:
                continue
            number, parameters = rate.as_coeff_Mul(rational=True)
            polynomial = self.chart.express_terms(observable)
            if polynomial is None or not self._is_product_of_parameters(parameters):
                return None
            scaled.append((to_python(number), {(parameters, m): c for m, c in polynomial.items()}))
        terms = combine(scaled)
        symbols = {x for _, monomial in terms for x in monomial}
        if not all(isinstance(x, Count) or x in self.index for x in symbols):
            return None
        self._add_counts(symbols)
        return {
            (parameters, tuple(sorted([self.index[x] for x in monomial]))): c
            for (parameters, monomial), c in terms.items()
        }

    def _is_product_of_parameters(self, rate: Expr) -> bool:
        powers = [factor.as_base_exp() for factor in Mul.make_args(rate)]
        return rate == 1 or all(
            x.is_Symbol and n.is_Integer and x not in self.index and not isinstance(x, Count)
            for x, n in powers
        )

    def form(self, count: int) -> Sum:
        """A count's observable as a sum of motifs."""
        symbol = self.counts[count]
        if isinstance(symbol, Count):
            return {symbol.observable.linear_rule: 1}
        return rational_sum(self.patterns[symbol])

    def size(self, count: int) -> int:
        """The size of the largest motif in a count's observable."""
        return self._size_of(self.form(count))

    def _size_of(self, form: Sum) -> int:
        if self.plain and any(map(depends_on_neighbours, self.space._kept(form))):
            return sys.maxsize
        return max(map(motif_size, form), default=0)

    def _given_start(self, counts: Sequence[Expr]) -> Mapping[str, Expr]:
        known = super()._given_start(counts)
        if self.plain and self.system.degrees and len(known) < len(counts):
            observables = {label(x): self.patterns[x] for x in counts}
            return {**self._implied_by_degrees(observables), **known}
        return known

    def _implied_by_degrees(self, observables: Mapping[str, Expr]) -> dict[str, Expr]:
        """The initial values that follow from the initial counts on the model's state space."""
        model = self.system
        given = initial_values(model.init, model.observables, model.observables)
        forms = linear_forms({name: model.observables[name] for name in given})
        chart, values = Chart(forms, model.state_space), {Symbol(n): x for n, x in given.items()}
        expressed = {name: chart.express(rational_sum(x)) for name, x in observables.items()}
        return {name: x.xreplace(values) for name, x in expressed.items() if not motifs_in(x)}
