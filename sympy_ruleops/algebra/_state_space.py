"""State spaces, and the paper's equality on them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import sympy
from sympy import Expr, S
from sympy.printing.pretty.stringpict import prettyForm

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._limits import metered
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.algebra._arithmetic import Scope, observable, read_identity
from sympy_ruleops.algebra._degrees import Degree, as_degree, degree_bounds
from sympy_ruleops.algebra._element import Kind, bilinear, scalar
from sympy_ruleops.algebra._hooks import to_element, to_expr
from sympy_ruleops.algebra._operations import diagonal, operator
from sympy_ruleops.algebra._scalars import exact, to_python
from sympy_ruleops.algebra._writing import written
from sympy_ruleops.graphs._extensions import Palette
from sympy_ruleops.rewriting._composition import bracket, composites
from sympy_ruleops.rewriting._relations import in_basic_motifs, reduced
from sympy_ruleops.rewriting._restriction import Restriction, allows
from sympy_ruleops.rewriting._rule import IDENTITY, LinearRule
from sympy_ruleops.rewriting._sums import Polynomial, Sum


class Identity(NamedTuple):
    """A claim that two observables have the same value in every state."""

    lhs: Expr
    rhs: Expr

    def __str__(self) -> str:
        return f"{written(self.lhs)} = {written(self.rhs)}"

    def __repr__(self) -> str:
        return f"<Identity {self}>"

    # SymPy's printers go by the name of a class, and have one named like each of these two.
    def _sympystr(self, printer: Any) -> str:
        return str(self)

    def _pretty(self, printer: Any) -> Any:
        return prettyForm(str(self))

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._models import describe_identity

        return describe_identity(self)

    def _latex(self, printer: Any = None) -> str:
        from sympy_ruleops.printing._latex import as_latex

        return as_latex(self._description(), printer)


#: An identity as a user may give it: as text, as its two sides, or as an `Eq`.
Claim: TypeAlias = str | tuple[Expr | float, Expr | float] | sympy.Eq


def as_identity(claim: Any, scope: Scope) -> Identity:
    """Check a `Claim`, and return it as an `Identity`."""
    if isinstance(claim, str):
        claim = read_identity(Excerpt.of(claim, "<assume>"), scope)
    if not isinstance(claim, tuple | sympy.Eq) or len(getattr(claim, "args", claim)) != 2:
        raise RuleOpsError(
            f"expected text such as '{{a:A}} = {{a:B}}', or a pair of observables, but got {claim}."
        )
    identity = Identity(*map(exact, getattr(claim, "args", claim)))
    split_identity(identity)
    return identity


def split_identity(identity: Identity) -> tuple[Sum, Expr]:
    """Rearrange an identity as form = constant, where the form is a rational sum of patterns."""
    form, constant = {}, S.Zero
    for motif, terms in diagonal(identity.lhs - identity.rhs).coefficients().items():
        c = sympy.Add(*terms)
        if motif == IDENTITY:
            constant = -c
        elif c.is_Rational:
            form[motif] = to_python(c)
        else:
            raise RuleOpsError(f"a pattern's coefficient must be a rational number, not {c}.")
    if not form:
        raise RuleOpsError("its two sides differ by no pattern, so it says nothing about graphs.")
    return form, constant


def excluded_patterns(x: Expr) -> list[LinearRule]:
    """The patterns of one `forbid`. Refuse anything but a positive sum of patterns."""
    layers = diagonal(x).layers
    form = layers.get(S.One, {})
    if len(layers) != 1 or not form or IDENTITY in form or min(form.values()) < 0:
        raise RuleOpsError("expected a pattern, or a sum of patterns, that is not empty.")
    return list(form)


def is_exclusion(form: Sum, constant: Expr) -> bool:
    """Whether the identity says that none of its patterns occurs."""
    return bool(constant == 0) and len({c > 0 for c in form.values()}) == 1


def as_list(items: Any) -> list[Any]:
    """A list from several declarations, from one, or from None."""
    single = isinstance(items, str | sympy.Basic | Identity | Degree)
    return [items] if single else list(items or ())


class StateSpace(Described):
    """The graphs that have no forbidden pattern, and in which the assumed identities hold.

    On its own it is only a declaration. A `Model` checks it against its rules.

    Parameters
    ----------
    forbid : str, Expr or list of them, optional
        Patterns that no state has, as text or as observables.
    assume : str or list, optional
        Identities between counts that hold in every state. Each is text such as
        ``"{a:A} = {a:B}"``, or a pair of observables.
    degrees : str or list of str, optional
        How many edges of some kind each vertex of some colours has, such as
        ``"{a:N -[left]-> _} = 1"`` or ``"{a:S|I -- _} <= 4"``.

    Attributes
    ----------
    forbid : tuple of Expr
        The observables of the forbidden patterns.
    assume : tuple
        The identities, each with its sides as ``lhs`` and ``rhs``.
    degrees : tuple
        The degrees. Each prints as it is written.

    Raises
    ------
    RuleOpsError
        If a `forbid` is not a pattern or a positive sum of patterns, or an `assume` has no pattern
        or gives one a coefficient that is not rational.

    Notes
    -----
    Section 7 of the paper writes ``=_S`` for equality up to terms that act on no state.

    Examples
    --------
    >>> simple = StateSpace(forbid=["a -- b -- a"])
    >>> simple.reduce(observable("a -- b -- a -- c") + observable("a -- b"))
    observable('a -- b')
    """

    # Pickles from before there were degrees lack these.
    degrees: tuple[Degree, ...] = ()
    _palette: Palette | None = None
    _opens_seals = False
    #: Sums of counts that keep their initial values, proved without a declaration.
    _constants: tuple[tuple[Sum, Expr], ...] = ()

    def __init__(
        self,
        forbid: str | Expr | Iterable[str | Expr] = (),
        assume: str | sympy.Eq | Iterable[Claim] = (),
        degrees: str | Iterable[str | Degree] = (),
    ) -> None:
        self.degrees = tuple(as_degree(x, Scope({}, sympy.Symbol)) for x in as_list(degrees))
        self.forbid = tuple(observable(x) if isinstance(x, str) else x for x in as_list(forbid))
        self.assume = tuple(as_identity(x, Scope({}, sympy.Symbol)) for x in as_list(assume))
        self._identities = [split_identity(identity) for identity in self.assume]
        patterns = [motif for x in self.forbid for motif in excluded_patterns(x)]
        patterns += [m for form, c in self._identities if is_exclusion(form, c) for m in form]
        self._patterns = tuple(dict.fromkeys(patterns))

    def _within(self, palette: Palette, opens_seals: bool) -> StateSpace:
        """The states that have, besides, only these colours and kinds of edge."""
        space = copy(self)
        space._palette, space._opens_seals = palette, opens_seals
        return space

    def _knowing(
        self, absent: Iterable[LinearRule], constants: Iterable[tuple[Sum, Expr]]
    ) -> StateSpace:
        """The states that also lack these patterns, and in which these sums have these values."""
        space = copy(self)
        space._patterns = tuple(dict.fromkeys([*self._patterns, *absent]))
        space._constants = tuple(constants)
        return space

    @cached_property
    def _restriction(self) -> Restriction:
        bounds = degree_bounds(self.degrees)
        return Restriction(self._patterns, self._palette, self._opens_seals, bounds)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_restriction"}

    def _allows(self, rule: LinearRule) -> bool:
        """Whether the rule's input is within the degrees, and free of the forbidden patterns."""
        return not (self._patterns or self.degrees) or allows(self._restriction, rule)

    def _kept(self, x: Mapping[LinearRule, Any]) -> Mapping[LinearRule, Any]:
        """A sum of rules without what cannot act, and without conditions that cannot fail."""
        return reduced(self._restriction, x) if x else x

    def _in_basic_motifs(self, polynomial: Polynomial) -> Polynomial:
        return in_basic_motifs(self._restriction, polynomial)

    def _bracket(self, x: LinearRule, y: LinearRule) -> Mapping[LinearRule, int]:
        return self._kept(bracket(x, y, self._restriction.rigid_degrees))

    def _composites(self, x: LinearRule, y: LinearRule) -> Mapping[LinearRule, int]:
        return self._kept(composites(x, y)) if self._allows(y) else {}

    def reduce(self, x: Expr) -> Expr:
        """Drop the terms that cannot act on any state.

        Those are the terms whose input has a pattern that is forbidden, or assumed to have the
        count 0. Other assumed identities are not used.

        Parameters
        ----------
        x : Expr
            A sum of rules, or `bra` times one.

        Returns
        -------
        Expr
            The other terms, which act on every state as `x` does.

        Raises
        ------
        RuleOpsError
            If `x` is a ket.

        Notes
        -----
        This is the equality ``=_S`` of Section 7 of the paper.

        Examples
        --------
        >>> no_loops = StateSpace(forbid="a -> a")
        >>> no_loops.reduce(rule("{a -> a => a} + {a -> b => a, b}"))
        rule('a -> b => a, b')
        """
        element = to_element(x)
        if element.kind is Kind.KET:
            raise RuleOpsError("reduce takes an operator, or bra times one, but this is a ket.")
        with metered():
            return to_expr(element.mapped(self._kept))

    def product(self, *factors: Expr) -> Expr:
        """Multiply operators, and drop the terms that cannot act on any state.

        Such a term is dropped after each factor, so this is quicker than `reduce` of the product.

        Parameters
        ----------
        *factors : Expr
            Sums of rules. The last acts first.

        Returns
        -------
        Expr
            The reduced product; 1 if there are no factors.

        Raises
        ------
        RuleOpsError
            If a factor is not a sum of rules.
        LimitError
            If the rules have too many overlaps.

        Notes
        -----
        The product of Section 3.2 of the paper, up to the equality ``=_S`` of Section 7.

        Examples
        --------
        In a graph whose edges share no vertex, two edges are the same or lie apart:

        >>> pairs = StateSpace(forbid=["a -- b -- c", "a -- b -- a"])
        >>> edge = observable("a -- b")
        >>> pairs.product(edge, edge)
        2*observable('a -- b') + observable('a -- b, c -- d')
        """
        result = scalar(S.One)
        with metered():
            for factor in reversed(factors):
                result = bilinear(self._composites, operator(factor), result)
            return to_expr(result)

    def commutator(self, x: Expr, y: Expr) -> Expr:
        """Compute x y - y x, and drop the terms that cannot act on any state.

        Parameters
        ----------
        x, y : Expr
            Sums of rules.

        Returns
        -------
        Expr
            The reduced commutator.

        Raises
        ------
        RuleOpsError
            If `x` or `y` is not a sum of rules.
        LimitError
            If the rules have too many overlaps.

        Notes
        -----
        Section 7 of the paper tabulates such commutators for its model of a cryptocurrency.

        Examples
        --------
        Cutting an edge changes the number of paths of two edges, unless no state has one:

        >>> paths, cut = observable("a -- b -- c"), rule("a -- b => a, b")
        >>> commutator(paths, cut) == 0
        False
        >>> StateSpace(forbid="a -- b -- c").commutator(paths, cut)
        0
        """
        return to_expr(bilinear(self._bracket, operator(x), operator(y)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, StateSpace):
            return False
        return (self.forbid, self.assume, self.degrees) == (
            other.forbid,
            other.assume,
            other.degrees,
        )

    def __hash__(self) -> int:
        return hash((self.forbid, self.assume))

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._models import describe_state_space

        return describe_state_space(self)

    _sympystr, _pretty = Identity._sympystr, Identity._pretty

    def __repr__(self) -> str:
        declared = [f"forbid {written(x)}" for x in self.forbid]
        declared += [f"degree {degree}" for degree in self.degrees]
        declared += [f"assume {identity}" for identity in self.assume]
        return f"<StateSpace {'; '.join(declared) or 'of all graphs'}>"
