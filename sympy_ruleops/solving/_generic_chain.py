"""The finite chain that a system has at its values, with as many symbols left as can be."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import TypeAlias

import sympy
from sympy import Expr, Mul, S

from sympy_ruleops._errors import note
from sympy_ruleops._limits import limit, metered, own_budget
from sympy_ruleops.algebra._scalars import is_negative
from sympy_ruleops.models._parameters import with_values
from sympy_ruleops.models._rates import defined_value
from sympy_ruleops.solving._exact_chain import ExactChain, ExactGraphs
from sympy_ruleops.solving._finite_chain import FiniteChain, TooManyStates, explore
from sympy_ruleops.solving._survey import survey

#: Finds the chain at some values, and gives it to a function that explores it.
ChainAt: TypeAlias = Callable[[dict[str, Expr], Callable[[ExactChain], FiniteChain]], FiniteChain]
#: Graphs get the limit on work divided by this, since nothing proves early that they are endless.
_GRAPH_SHARE = 3
#: The most factors of unknown sign, as K - 1, K - 2, ..., that are followed without their values.
_MOST_DOUBTFUL = 100
#: The most conditions that a note spells out.
_MOST_NOTED = 5


class _Cut(Exception):
    """A rate with symbols is 0 at their values. The argument is the names that make it so."""


def generic_chain(
    chain_at: ChainAt, values: Mapping[str, Expr], most_states: int | None = None
) -> tuple[FiniteChain, dict[str, Expr]]:
    """The chain, and those of the `values` that had to be put in because they cut a move.

    So the capacity K of a rate b (K - X) is put in, and b is not.
    """

    doubtful: set[Expr] = set()

    @cache
    def watch(shape: Expr) -> None:
        for factor in Mul.make_args(sympy.factor_terms(shape)):
            if not factor.free_symbols:
                continue
            known = {x: values[x.name] for x in factor.free_symbols if x.name in values}
            value = defined_value(factor, known)
            if not is_negative(-factor):
                doubtful.add(factor)
            is_endless = factor in doubtful and len(doubtful) > _MOST_DOUBTFUL
            if known and (is_endless or value is None or value.expand() == 0):
                doubtful.clear()
                raise _Cut({x.name for x in known})
            if is_endless:
                names = ", ".join(sorted(map(str, factor.free_symbols)))
                raise TooManyStates(
                    f"which states can be reached depends on {names}, through rates such as "
                    f"{factor}. Give a value for {names}.",
                    None,
                )

    def watched_moves(chain: ExactChain, state: object) -> Iterator[tuple[object, Expr]]:
        for after, rate in chain.moves(state).items():
            if after != state:
                watch(rate.as_coeff_Mul()[1])
                yield after, rate

    def visit(chain: ExactChain) -> FiniteChain:
        if isinstance(chain, ExactGraphs):
            with metered(), own_budget(limit("work") // _GRAPH_SHARE):
                known = survey(chain.start, partial(watched_moves, chain), most_states)
                return explore(chain, most_states, known=known)
        with metered(), own_budget():
            return explore(chain, most_states, watch=lambda rate: watch(rate.as_coeff_Mul()[1]))

    needed: dict[str, Expr] = {}
    while True:
        try:
            return chain_at(needed, visit), needed
        except _Cut as cut:
            needed |= {name: values[name] for name in sorted(cut.args[0])}


def assumed_positive(chain: FiniteChain) -> tuple[Expr, ...]:
    """That each rate is positive, where this does not follow from its symbols being so."""
    shapes = {rate.as_content_primitive()[1] for row in chain.rates for rate in row.values()}
    claims = set()
    for shape in shapes:
        factors = Mul.make_args(sympy.factor_terms(shape))
        doubtful = Mul(*[x for x in factors if not is_negative(-x)])
        claims.add(doubtful > 0 if doubtful.free_symbols else S.true)
    return tuple(sympy.ordered(claims - {S.true}))


def assumed_nonzero(rates: Iterable[Expr], counts: Sequence[Expr] = ()) -> list[Expr]:
    """That no factor of a rate, such as 1 - p, is 0, where positive symbols leave that open."""
    factors = set()
    for rate in {rate.as_coeff_Mul()[1] for rate in rates}:
        for factor in Mul.make_args(sympy.factor_terms(rate)):
            base, power = factor.as_base_exp()
            if base.is_number or base.has(*counts) or power.is_negative:
                continue
            if not is_negative(base) and not is_negative(-base):
                factors.add(-base if base.could_extract_minus_sign() else base)
    return [sympy.Ne(factor, 0, evaluate=False) for factor in sympy.ordered(factors)]


def note_nonzero(rates: Iterable[Expr], values: Mapping[str, Expr]) -> None:
    """Say which rates a bare formula takes to be positive, unless the values show that they are."""
    claims = assumed_nonzero(with_values(rate, values) for rate in set(rates))
    if claims:
        shown = [f"{claim.lhs} != 0" for claim in claims[:_MOST_NOTED]]
        more = " and the like" if len(claims) > _MOST_NOTED else ""
        note(
            f"this result assumes {', '.join(shown)}{more}. Where a rate is 0, give the values "
            "as parameters, and it is found again."
        )
