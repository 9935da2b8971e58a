"""Applying closures to a hierarchy, one after another, and keeping what they substitute."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from sympy import Expr, Symbol

from sympy_ruleops._errors import LimitError, RuleOpsError, nearest, note
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import metered
from sympy_ruleops._messages import Message
from sympy_ruleops.algebra._scalars import exact
from sympy_ruleops.moments._closures import Closure
from sympy_ruleops.moments._given_degrees import DegreeLike
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._kinds import Monomial
from sympy_ruleops.moments._motif_closures import FOR_LARGE_PATTERNS, MOTIF_CLOSURES
from sympy_ruleops.moments._motif_parts import has_agents
from sympy_ruleops.moments._symbols import Moment, label

#: The user's own closure: the values of open quantities, by symbol or by name, or as a function.
UsersClosure: TypeAlias = (
    Mapping[Expr, Expr | float] | Mapping[str, Expr | float] | Callable[[Expr], Expr | float | None]
)
#: How many symbols an error lists.
_SHOWN = 12


@dataclass(frozen=True, eq=False)
class ClosedHierarchy:
    """A hierarchy with the closures applied so far. These may be none, or leave some of it open."""

    hierarchy: Hierarchy
    substitutions: Mapping[Expr, Expr] = field(default_factory=FrozenDict)
    #: In the order of their use. None stands for a closure of the user's own.
    closures: tuple[Closure | None, ...] = ()

    @cached_property
    def open(self) -> dict[Expr, Monomial]:
        """The quantities with neither an equation nor a substitution, by their symbols."""
        by_symbol = {self.hierarchy.symbol(quantity): quantity for quantity in self.hierarchy.open}
        return {x: quantity for x, quantity in by_symbol.items() if x not in self.substitutions}

    @property
    def has_open_motifs(self) -> bool:
        return any(map(self.hierarchy.has_large_motif, self.open.values()))

    @property
    def _large_observables(self) -> dict[Expr, Expr]:
        """The observables with a large motif that no closure has given yet, by their means."""
        hierarchy, process = self.hierarchy, self.hierarchy.process
        large = [x for i, x in enumerate(process.counts) if hierarchy.is_large(i)]
        forms = {Moment(hierarchy.kind, [Symbol(n)]): x for n, x in process.derived.items()}
        return {
            mean: form
            for mean, form in forms.items()
            if mean not in self.substitutions and not form.free_symbols.isdisjoint(large)
        }

    @property
    def is_exact(self) -> bool:
        """Whether no unknown and no observable rests on an approximation."""
        return self.hierarchy.is_exact and not self.closures

    @property
    def approximation(self) -> str | None:
        """What was approximated in words, the closures last; None if nothing was."""
        descriptions = [c.description if c else "a closure of the user's" for c in self.closures]
        return "; ".join(filter(None, [self.hierarchy.approximation, *descriptions])) or None

    @cached_property
    def equations(self) -> dict[Expr, Expr]:
        """The right side of each unknown, with the substitutions made."""
        sides = self.hierarchy.derivatives()
        return {x: side.xreplace(self.substitutions) for x, side in sides.items()}

    def require_closed(self) -> None:
        if self.open:
            raise RuleOpsError(
                f"the moment equations are open: they need {_abridged(list(self.open))}. "
                + self._remedy()
            )

    def _remedy(self) -> str:
        if self.has_open_motifs and has_agents(self.hierarchy.process.system):
            return FOR_LARGE_PATTERNS
        closure = "pair" if self.has_open_motifs else "normal"
        return "Give a closure, such as " + Message(f"'{closure}'.", shell=f"--closure {closure}.")

    def close_by_name(self, name: str, degree: DegreeLike | None = None) -> ClosedHierarchy:
        """Apply a closure of the package to the open quantities that it covers."""
        wanted = self._large_observables if name in MOTIF_CLOSURES else {}
        if not self.open and not wanted:
            return self
        with metered():
            closure = Closure(self.hierarchy, name, degree)
            values = {x: closure.value(quantity) for x, quantity in self.open.items()}
            values |= self._means(closure, wanted)
        covered = {x: value for x, value in values.items() if value is not None}
        if not covered and not self.open:
            return self
        if not covered:
            has_sites = has_agents(self.hierarchy.process.system)
            raise RuleOpsError(
                f"the {name} closure is for high moments, but what is open has large motifs: "
                f"{_abridged(list(self.open))}. "
                + (FOR_LARGE_PATTERNS if has_sites else "Use 'pair' or 'mean-field'.")
            )
        for caution in closure.motifs.cautions if closure.motifs else []:
            note(f"the {name} closure may be far off: {caution}.")
        return self._substitute(covered, closure)

    @property
    def needs_forbidden_edges(self) -> bool:
        """Whether a closure for motifs would have work to do, and may lack edges for it."""
        return self.hierarchy.is_bare and (self.has_open_motifs or bool(self._large_observables))

    def over(self, hierarchy: Hierarchy) -> ClosedHierarchy:
        """The same closures, none of them for motifs, on a hierarchy with more equations."""
        closed = ClosedHierarchy(hierarchy, self.substitutions)
        for earlier in self.closures:
            closure = Closure(hierarchy, earlier.name) if earlier else None
            with metered():
                values = {x: closure.value(q) for x, q in closed.open.items()} if closure else {}
            covered = {x: value for x, value in values.items() if value is not None}
            closed = closed._substitute(covered, closure)
        return closed

    def missing_observables(self) -> dict[Expr, Expr]:
        """The formulas of large observables that an applied motif closure has not given."""
        closure = next((c for c in self.closures if c and c.motifs), None)
        if closure is None:
            return {}
        with metered():
            return self._means(closure, self._large_observables)

    def _means(self, closure: Closure, observables: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
        """The formulas that a closure has for large observables.

        The equations hold without the others, and a result says which it lacks.
        """
        means = {}
        for x, form in observables.items():
            try:
                means[x] = closure.mean(form, self.substitutions)
            except LimitError:
                raise
            except RuleOpsError:
                continue
        return means

    def close_by_hand(self, closure: UsersClosure) -> ClosedHierarchy:
        """Apply the user's own closure."""
        if isinstance(closure, Mapping):
            given = list(closure.items())
        elif callable(closure):
            given = [(x, value) for x in self.open if (value := closure(x)) is not None]
        else:
            raise RuleOpsError(f"a closure is a name, a mapping or a function, not {closure!r}.")
        open_by_name = {x.name: x for x in self.open}
        values = {}
        for key, value in given:
            name = str(key)
            if name not in open_by_name:
                raise RuleOpsError(f"{name} is not an open quantity.{nearest(name, open_by_name)}")
            values[open_by_name[name]] = self._in_own_symbols(name, exact(value))
        return self._substitute(values, None) if values else self

    @cached_property
    def _symbols_by_name(self) -> dict[str, Expr]:
        """The parameters and the unknowns."""
        unknowns = map(self.hierarchy.symbol, self.hierarchy.sides)
        return {**self.hierarchy.process.system.symbols, **{x.name: x for x in unknowns}}

    def _in_own_symbols(self, quantity: str, value: Expr) -> Expr:
        """The user's value for a quantity, with our symbols for those of the same names."""
        process, symbols = self.hierarchy.process, self._symbols_by_name
        for x in value.free_symbols:
            if x.name in symbols:
                continue
            # Any other plain name is a new parameter, unless it is that of a random count.
            is_count = x.name in process.derived or x.name in map(label, process.counts)
            if is_count or not x.name.isidentifier():
                raise RuleOpsError(
                    f"the closure of {quantity} uses {x}, which is neither an unknown nor a "
                    "parameter. Take the symbols from .unknowns or .moment()."
                )
        return value.xreplace({x: symbols.get(x.name, x) for x in value.free_symbols})

    def _substitute(self, values: Mapping[Expr, Expr], closure: Closure | None) -> ClosedHierarchy:
        substitutions = FrozenDict({**self.substitutions, **values})
        return ClosedHierarchy(self.hierarchy, substitutions, (*self.closures, closure))

    def value(self, quantity: Monomial) -> Expr | None:
        """What the closures make of a quantity without an equation, if any of them covers it.

        The quantity need not occur in the equations: it may be wanted only for a result.
        """
        symbol = self.hierarchy.symbol(quantity)
        if symbol in self.substitutions:
            return self.substitutions[symbol]
        for closure in self.closures:
            # A closure refuses a motif for which it has no formula, but a later one may have one.
            with suppress(RuleOpsError):
                value = closure.value(quantity) if closure else None
                if value is not None:
                    return value
        return None


def _abridged(symbols: Sequence[Expr]) -> str:
    text = ", ".join(map(str, symbols[:_SHOWN]))
    if len(symbols) > _SHOWN:
        text += f" and {len(symbols) - _SHOWN} more"
    return text
