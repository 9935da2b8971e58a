"""Parameters: their symbols, and their values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

from sympy import Expr, Symbol

from sympy_ruleops._errors import LimitError, ModelError, ParseError, RuleOpsError, nearest
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._messages import message_of
from sympy_ruleops._parsing import NAME, Excerpt
from sympy_ruleops.algebra._arithmetic import Scope
from sympy_ruleops.algebra._scalars import exact, is_negative, substitute
from sympy_ruleops.graphs._sites._signature import Signature

#: An expression as a user may give it: in SymPy, as a number, or as text.
Formula: TypeAlias = Expr | float | Fraction | str
#: Formulas under names, which are text or symbols.
Formulas: TypeAlias = Mapping[str, Formula] | Mapping[Symbol, Formula]
#: The `params` of a system: {name: value or None}, or only the names.
GivenParameters: TypeAlias = (
    Mapping[str, Formula | None] | Mapping[Symbol, Formula | None] | Iterable[str | Symbol]
)


def parameter(name: str) -> Expr:
    """The symbol of a parameter that is named in text."""
    return Symbol(name, nonnegative=True)


def name_of(key: object) -> str:
    """A name given as text or as a symbol."""
    name = key.name if isinstance(key, Symbol) else key
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise RuleOpsError(
            f"{name!r} cannot be a name. Use letters, digits and '_', with no digit first."
        )
    return name


@contextmanager
def label_errors(kind: str, key: str | int | None) -> Iterator[None]:
    """Put the part of the system that a refusal concerns before its message, as in "rule 'cut':".

    `key` is the part's name, its position from 0, or None if there is only one of its kind.
    """
    try:
        yield
    except (ParseError, LimitError):
        raise
    except RuleOpsError as error:
        if getattr(error, "subject", None):
            raise
        if isinstance(key, int):
            label = f"{kind} {key + 1}"
        elif key:
            label = f"{kind} '{key}'"
        else:
            label = kind
        raise ModelError(f"{label}: " + message_of(error), (kind, key)) from None


def _misplaced_count(name: str) -> RuleOpsError:
    return RuleOpsError(f"'{name}' is a count, but only parameters can be used here.")


class Parameters:
    """Collects the parameters of a system while it is built.

    A SymPy symbol declares itself. A name in text does too, unless `declared` is given: then it
    must be there, so that a misspelling is caught.
    """

    #: The agents of a Kappa model, whose texts are then in Kappa.
    signature: Signature | None = None

    def __init__(self, declared: Any, expressions: Iterable[object], counts: Iterable[str]) -> None:
        self.counts = set(counts)
        if isinstance(declared, str) or not isinstance(declared, Iterable | None):
            raise RuleOpsError("params must be a dictionary {name: value}, or a list of names.")
        pairs = declared if isinstance(declared, Mapping) else dict.fromkeys(declared or ())
        self._given = {name_of(key): value for key, value in pairs.items()}
        own: dict[str, Expr] = {}
        for expr in (*pairs, *pairs.values(), *expressions):
            for symbol in sorted(getattr(expr, "free_symbols", ()), key=name_of):
                if own.setdefault(name_of(symbol), symbol) != symbol:
                    raise RuleOpsError(
                        f"two different symbols are named '{symbol}'. Use one of them throughout."
                    )
        self.symbols = {name: own.get(name, parameter(name)) for name in self._given}
        self.symbols |= {name: s for name, s in own.items() if name not in self.counts}
        self._declare = self._new if declared is None else None
        if clashes := self.counts & self._given.keys():
            with label_errors("param", min(clashes)):
                raise RuleOpsError("this is also the name of a count. Rename one of them.")

    def _new(self, name: str) -> Expr:
        if name in self.counts:
            raise _misplaced_count(name)
        return self.symbols.setdefault(name, parameter(name))

    def scope(self, others: Mapping[str, Expr] | None = None) -> Scope:
        """The scope for reading text in the parameters and the names in `others`."""
        names = {**self.symbols, **(others or {})}
        return Scope(names, self._declare, remedy=" Or add it to params.").with_agents(
            self.signature
        )

    def scalar(self, value: object, place: str, others: Mapping[str, Expr] | None = None) -> Expr:
        """A number, an expression or its text, in parameters and `others` only."""
        if isinstance(value, str):
            value = self.scope(others).read(Excerpt.of(value, f"<{place}>"))
        expr = exact(value)
        if not expr.is_commutative:
            raise RuleOpsError("expected a number here, not a rule or pattern.")
        return self.resolve(expr, others)

    def resolve(self, expr: Expr, others: Mapping[str, Expr] | None = None) -> Expr:
        """Replace each count in `expr` by its entry in `others`. Refuse one that has none."""
        allowed = others or {}
        counts = [s for s in expr.free_symbols if s.name in self.counts]
        if misplaced := [s.name for s in counts if s.name not in allowed]:
            raise _misplaced_count(min(misplaced))
        return expr.xreplace({s: allowed[s.name] for s in counts if allowed[s.name] != s})

    def values(self) -> FrozenDict[str, Expr | None]:
        """The value of each parameter as it was given, or None."""
        given = {}
        for name, value in self._given.items():
            with label_errors("param", name):
                given[name] = None if value is None else self.scalar(value, f"param {name}")
        result = FrozenDict({name: given.get(name) for name in self.symbols})
        # This refuses values that are negative or depend on themselves.
        resolved(result)
        return result


def as_overrides(params: object) -> Mapping[Any, Any]:
    """The argument `params` of an analysis. None and an empty list override nothing."""
    if params is None or (isinstance(params, list | tuple) and not params):
        return {}
    if not isinstance(params, Mapping):
        raise RuleOpsError("params must be a dictionary {name: value}.")
    return params


def resolved(
    params: Mapping[str, Expr | None], overrides: Mapping[Any, Any] | None = None
) -> dict[str, Expr]:
    """The value of each parameter that has one. A value may be given in terms of others."""
    values = dict(params)
    for key, value in as_overrides(overrides).items():
        name = name_of(key)
        if name not in params:
            raise RuleOpsError(f"there is no parameter '{name}'.{nearest(name, params)}")
        with label_errors("param", name):
            is_text = isinstance(value, str)
            scope = Scope({other: Symbol(other) for other in params}, quote=None)
            values[name] = scope.read(Excerpt.of(value, f"<{name}>")) if is_text else exact(value)
    known = {name: value for name, value in values.items() if value is not None}
    needs = {name: {s.name for s in value.free_symbols} for name, value in known.items()}
    try:
        order = [name for name in TopologicalSorter(needs).static_order() if name in known]
    except CycleError as error:
        with label_errors("param", error.args[1][0]):
            raise RuleOpsError(
                f"its value depends on itself: {' <- '.join(error.args[1])}."
            ) from None
    for name in order:
        with label_errors("param", name):
            known[name] = with_values(known[name], known)
            if is_negative(known[name]):
                raise RuleOpsError(f"its value {known[name]} is negative. Give one of 0 or more.")
    return known


def in_own_symbols(values: Mapping[str, Expr], symbols: Mapping[str, Expr]) -> dict[str, Expr]:
    """Values that name parameters, in a system's own symbols. Else a - b is not 0 for a = b."""
    return {name: with_values(value, symbols) for name, value in values.items()}


def with_values(expr: Expr, values: Mapping[str, Expr]) -> Expr:
    """`expr` with values for its symbols, by name."""
    return substitute(expr, {s: values[s.name] for s in expr.free_symbols if s.name in values})


def is_negative_at(rate: Expr, values: Mapping[str, Expr]) -> bool:
    """Whether it is negative in general, or at these values."""
    return is_negative(rate) or is_negative(with_values(rate, values))


def check_rate(rate: Expr, values: Mapping[str, Expr]) -> None:
    if is_negative_at(rate, values):
        raise RuleOpsError(f"the rate {rate} is negative. A rate must be 0 or more.")


def by_name(value: Any) -> Any:
    """`value` with every symbol stripped of its assumptions, for comparing systems."""
    if isinstance(value, Mapping):
        return FrozenDict({key: by_name(item) for key, item in value.items()})
    if isinstance(value, tuple):
        return tuple(map(by_name, value))
    if isinstance(value, Expr):
        return value.xreplace({s: Symbol(s.name) for s in value.free_symbols})
    return value
