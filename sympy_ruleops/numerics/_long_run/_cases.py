"""The stationary law of one system at different values of its parameters: formulas or numbers."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import sympy
from sympy import Add, Expr, Mul, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import Message, analysis, message_of
from sympy_ruleops._names import primed
from sympy_ruleops.algebra._operations import operator
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.models._bounds import has_finitely_many_states
from sympy_ruleops.models._jumps import is_nonnegative
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._start import at_values, copy_symbols, start_counts, start_graph
from sympy_ruleops.models._validity import check_process, is_finite
from sympy_ruleops.numerics._chain import Chain, Counts, closed_counts
from sympy_ruleops.numerics._graph_chain import GraphChain
from sympy_ruleops.numerics._inputs import On, Params
from sympy_ruleops.numerics._long_run._law import NumericalLaw
from sympy_ruleops.solving._cases import Parameters, Values, fails, keep, merged
from sympy_ruleops.solving._exact_chain import refuse_large_mixture
from sympy_ruleops.solving._generic_chain import assumed_nonzero
from sympy_ruleops.solving._stationary._formula import formula
from sympy_ruleops.solving._stationary._law import Law
from sympy_ruleops.solving._stationary._parts import ProductLaw, independent_parts
from sympy_ruleops.solving._stationary._process import GraphProcess, Process

#: The error in a probability at which a truncation stops growing.
_TOLERANCE = 1e-9
_STRICT = (sympy.Lt, sympy.Gt, sympy.Ne)
_BY_CLOSING = (
    " The observables are not closed, so the graphs were followed. With those that "
    + Message("find_closure(model)", shell="--close")
    + " adds, there may be a formula."
)


class Case(NamedTuple):
    """A law, with the values that were put in before it was found."""

    law: Law
    fixed: Values
    #: If it has numbers from the master equation: the same from a smaller truncation.
    coarse: Law | None = None


class StationaryCases(Parameters):
    """A system, and the values that its user `given` to put into every formula.

    As in `Cases`, any other parameter stays a symbol unless its value shapes the formula.
    """

    def __init__(self, system: AnySystem, params: Params, on: On = None) -> None:
        counts = closed_counts(system, on, by_steps=False)
        self.system: Any = system if counts is None else counts.equation
        self._is_open = counts is None and on != "graph"
        symbols = dict(self.system.symbols)
        if counts is None:
            assert isinstance(system, Model)
            system._require_observables()
            self.names = tuple(self.system.observables)
            own = (primed(f"x_{name}", self.system.params, self.names) for name in self.names)
            self.xs, derived = tuple(map(Symbol, own)), {}
        else:
            self.names, self.xs = counts.equation.names, counts.equation.xs
            derived = dict(self.system.observables)
            symbols |= {s.name: s for s in sympy.Tuple(*counts.jumps.start).free_symbols}
        #: Each count and each derived observable, in the symbols of the counts.
        self.quantities: dict[str, Expr] = {name: Symbol(name) for name in self.names} | derived
        self._formulas: dict[frozenset[Any], list[Law | str]] = {}
        self._numbers: dict[frozenset[Any], Case] = {}
        super().__init__(symbols, self.system.params, params)

    def _check(self, values: Values) -> None:
        check_process(self.system, values)

    def general(self, params: Params) -> Case:
        """The most general formula that holds at the known values; without one, numbers."""
        found = self.formula(params)
        return found if isinstance(found, Case) else self.numbers(params, found)

    def formula(self, params: Params) -> Case | str:
        """The most general formula that holds at the known values, or why there is none."""
        values = self.values(params)
        fixed = merged(self.overrides(params), _among(values, self._shaping(values)))
        while True:
            laws = self._by_part(fixed, values)
            found = [law for law in laws if isinstance(law, Law)]
            # A law that holds at one value only is found again with that value put in.
            own = [sympy.Eq(self.symbols[name], values[name]) for name in values.keys() - fixed]
            failed = [c for law in found for c in law.assumptions if c in own or fails(c, values)]
            if len(found) == len(laws) and not failed:
                return Case(self._joined(fixed, values, found), fixed)
            if fixed == values:
                reasons = [law for law in laws if isinstance(law, str)]
                return reasons[0] if reasons else f"it would assume {failed[0]}"
            more = merged(fixed, _among(values, (s for c in failed for s in c.free_symbols)))
            fixed = values if more == fixed else more

    def numbers(self, params: Params, why: str, *, keep_formulas: bool = True) -> Case:
        """The law from the master equation. `why` says why no formula will do."""
        values = self.values(params)
        key = frozenset([*values.items(), keep_formulas])
        if key not in self._numbers:
            parts, fine, coarse = self._parts(values, values), list[Any](), list[Any]()
            for part, law in zip(parts, self._by_part(values, values), strict=True):
                is_valid = isinstance(law, Law) and not any(
                    fails(condition, values) for condition in law.assumptions
                )
                pair = (law, law) if keep_formulas and is_valid else self._solved(part, values, why)
                fine.append(pair[0])
                coarse.append(pair[1])
            laws = (self._joined(values, values, own) for own in (fine, coarse))
            keep(self._numbers, key, Case(next(laws), values, next(laws)))
        return self._numbers[key]

    def nonzero_rates(self, case: Case) -> list[Expr]:
        """That rates such as 1 - p are not 0, unless the law's own assumptions say so."""
        if isinstance(self.system, Model):
            return []
        origin, counts = self.system._origin, [*map(Symbol, self.quantities)]
        if isinstance(origin, Model):
            # The table adds up the rules, and so takes p*X + (1 - p)*Y apart.
            rules = (operator(h).coefficients() for h in origin.rules.values())
            rates = [Add(*terms) for rule in rules for terms in rule.values()]
        else:
            rates = [row.rate for row in self.system._jump_table().rows]
            rates += [term for rate in rates for term in Add.make_args(rate) if term.is_Mul]
        rates = [with_values(rate, case.fixed) for rate in rates]
        stated = [x.lhs - x.rhs for x in case.law.assumptions if isinstance(x, _STRICT)]
        known = assumed_nonzero(stated)
        return [x for x in assumed_nonzero(rates, counts) if x not in known]

    def _rate_symbols(self) -> set[Expr]:
        if isinstance(self.system, Model):
            used = set().union(*(h.free_symbols for h in self.system.rules.values()))
        else:
            used = set().union(*(rate.free_symbols for rate in self.system.jumps.values()))
        return used & set(self.symbols.values())

    def in_rates(self, values: Values) -> list[Expr]:
        """The parameters of the rates, at these values."""
        return [with_values(symbol, values) for symbol in self._rate_symbols()]

    def require_values(self, values: Values, why: str) -> None:
        """Refuse unless every rate is a number. `why` says why no formula will do."""
        try:
            at_values(self._rate_symbols(), values)
        except RuleOpsError as error:
            raise self._no_formula(why, error) from None

    def _shaping(self, values: Values) -> set[Expr]:
        """The parameters that decide which states can be reached, at these values."""
        symbols = {self.symbols[name] for name, value in values.items() if value == 0}
        if isinstance(self.system, Model):
            return symbols | copy_symbols(self.system)
        table = self.system._jump_table()
        symbols.update(*(n.free_symbols for n in table.start))
        for row in table.rows:
            for factor in Mul.make_args(sympy.factor_terms(row.rate)):
                # As N in N - X, which stops a count, or p in 1 - p, if that is 0.
                is_wall = factor.has(*table.counts) and not (
                    factor.is_rational_function(*table.counts)
                    and all(
                        is_nonnegative(side, factor.free_symbols)
                        for side in factor.as_numer_denom()
                    )
                )
                if is_wall or with_values(factor, values) == 0:
                    symbols |= factor.free_symbols
        return symbols

    def _process(self, fixed: Values, values: Values) -> Process | GraphProcess:
        others = {name: value for name, value in values.items() if name not in fixed}
        if isinstance(self.system, Model):
            start_graph(self.system, values)  # Refuses a model that has none.
            refuse_large_mixture(self.system, values)
            return GraphProcess(self.system, fixed, self.xs, others)
        copies = frozenset(copy_symbols(self.system._origin))
        return Process(self.system._jump_table().at(fixed), self.xs, others, copies)

    def _parts(self, fixed: Values, values: Values) -> list[Process | GraphProcess]:
        process = self._process(fixed, values)
        return [*independent_parts(process)] if isinstance(process, Process) else [process]

    def _by_part(self, fixed: Values, values: Values) -> list[Law | str]:
        key = frozenset([*fixed.items(), frozenset(values.items())])
        if key not in self._formulas:
            keep(self._formulas, key, [formula(part) for part in self._parts(fixed, values)])
        return self._formulas[key]

    def _joined(self, fixed: Values, values: Values, laws: list[Law]) -> Law:
        process = self._process(fixed, values)
        return ProductLaw(process, laws) if isinstance(process, Process) else laws[0]

    def _solved(self, part: Process | GraphProcess, values: Values, why: str) -> tuple[Any, Any]:
        """The law of a part from the master equation, and that from a smaller truncation."""
        # SciPy is loaded only when it is needed.
        from sympy_ruleops.numerics._long_run._limit import long_run

        try:
            chain = self._chain(part, values)
        except RuleOpsError as error:
            raise self._no_formula(why, error) from None
        if isinstance(part, Process):
            finite = has_finitely_many_states(part.table) or is_finite(self.system, values)
        else:
            finite = is_finite(self.system, values)
        found = long_run(chain, _TOLERANCE, finite)
        kind = "states" if isinstance(part, Process) else "graphs"
        method = f"numbers from the master equation on {len(found.states)} {kind}"
        if found.approximation:
            method += f" ({found.approximation})"
        columns = chain.columns(found.states)
        fine, coarse = (
            NumericalLaw(part, columns, p, method) for p in (found.weights, found.coarse)
        )
        return fine, coarse

    def _chain(self, part: Process | GraphProcess, values: Values) -> Chain | GraphChain:
        if isinstance(part, GraphProcess):
            return GraphChain(part.model, values)
        at_values(part.jumps.values(), {}, part.counts)
        known = {
            x.name: n for x, n in part.start.items() if x.name in self.system.init or n.is_number
        }
        init = dict(zip(part.names, start_counts(part.names, known, {}), strict=True))
        equation = EvolutionEquation(part.names, part.jumps, init=init)
        return Chain(Counts(equation, part.table), {})

    def _no_formula(self, why: str, error: RuleOpsError) -> RuleOpsError:
        message = (
            "no formula was found for the stationary law: "
            + why
            + ". The master equation can give numbers instead, here or through "
            + analysis("distribution")
            + " at an infinite time. But "
            + message_of(error)
        )
        return RuleOpsError(message + _BY_CLOSING if self._is_open else message)


def _among(values: Values, symbols: Iterable[Expr]) -> Values:
    names = {s.name for s in symbols}
    return {name: value for name, value in values.items() if name in names}
