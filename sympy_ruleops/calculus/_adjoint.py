"""The adjoint action of observables, and its exponential in closed form.

Observables are diagonal, so their adjoint actions commute and are diagonalisable. Where the span
of h, ad h, ad^2 h, ... is finite, its minimal polynomial splits h into eigenvectors.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import sympy
from sympy import Add, Expr

from sympy_ruleops._errors import LimitError, UndecidedError
from sympy_ruleops._limits import limit, spend
from sympy_ruleops._messages import joined_lines, message_of
from sympy_ruleops.algebra._by_complex import refuse_by_complex
from sympy_ruleops.algebra._element import Kind, gathered
from sympy_ruleops.algebra._hooks import to_expr
from sympy_ruleops.algebra._linear import Span
from sympy_ruleops.algebra._operations import diagonal, operator
from sympy_ruleops.algebra._scalars import to_python, to_sympy
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.rewriting._composition import bracket
from sympy_ruleops.rewriting._motifs import Motif, closure_of
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import Bilinear, Rational, Sum, combine, extend


class Growing(Exception):
    """The span was still growing. `rules` are those that the last commutator added."""

    def __init__(self, rules: Sequence[LinearRule]) -> None:
        self.rules = rules

    @property
    def motifs(self) -> list[str]:
        distinct = {closure_of(rule) for rule in self.rules}
        return [Motif.of(motif) for motif in sorted(distinct, key=lambda r: r._order)]


def eigenparts(
    h: Sum, observables: Sequence[Sum], depth: int, commute: Bilinear = bracket
) -> dict[Jump, Sum]:
    """The parts h_eta of h with [O_i, h_eta] = eta_i h_eta.

    Raises `Growing` if more than `depth` commutators with one observable bring new rules.
    """
    parts: dict[Jump, Sum] = {(): h}
    for observable in observables:

        def ad(x: Sum, observable: Sum = observable) -> Sum:
            return extend(commute, observable, x)

        parts = {
            (*jump, change): piece
            for jump, part in parts.items()
            for change, piece in _split(part, ad, depth).items()
        }
    return parts


def _split(h: Sum, ad: Callable[[Sum], Sum], depth: int) -> dict[Rational, Sum]:
    """The eigenvectors of `ad` that sum to h, by eigenvalue. Most rules are one already."""
    by_change: dict[Rational, list[tuple[Rational, Sum]]] = {}
    mixed = {}
    for rule, c in h.items():
        image = ad({rule: 1})
        if image.keys() <= {rule}:
            by_change.setdefault(image.get(rule, 0), []).append((c, {rule: 1}))
        else:
            mixed[rule] = c
    if mixed:
        for change, piece in _krylov_split(mixed, ad, depth):
            by_change.setdefault(change, []).append((1, piece))
    return {change: part for change, pieces in by_change.items() if (part := combine(pieces))}


def _krylov_split(h: Sum, ad: Callable[[Sum], Sum], depth: int) -> Iterator[tuple[Rational, Sum]]:
    """Yield (eigenvalue, eigenvector), from the first linear relation among h, ad h, ad^2 h, ..."""
    chain, seen, span = [h], set(h), Span[LinearRule, int]()
    while span.add(len(chain) - 1, chain[-1]):
        chain.append(ad(chain[-1]))
        new = [rule for rule in chain[-1] if rule not in seen]
        seen.update(new)
        if new:
            depth -= 1
        if depth < 0:
            raise Growing(new)
    relation, _ = span.resolve(chain.pop())
    spend(50 * len(chain) ** 2)
    for root, weights in _projections(tuple(relation.get(i, 0) for i in range(len(chain)))):
        yield root, combine(zip(weights, chain, strict=False))


@lru_cache(maxsize=256)
def _projections(relation: tuple[Rational, ...]) -> list[tuple[Rational, list[Rational]]]:
    """Each eigenvalue, with the coefficients of the polynomial in ad that projects on it.

    `relation` gives the next power of ad in the lower ones. Both start from the power 0.
    """
    z = sympy.Dummy()
    minimal = sympy.Poly([1, *[-to_sympy(c) for c in reversed(relation)]], z, domain="QQ")
    roots = minimal.ground_roots()
    # The true changes are rational and simple. Any other factor belongs to a sum of rules that is 0
    # on the state space, though no relation that we use shows it.
    distinct = sympy.Poly(sympy.prod(z - root for root in roots), z, domain="QQ")
    projections = []
    for root in roots:
        # The Lagrange polynomial that is 1 at this root and 0 at the others.
        others = distinct.quo(sympy.Poly(z - root, z))
        weights = [to_python(c / others.eval(root)) for c in reversed(others.all_coeffs())]
        projections.append((to_python(root), weights))
    return projections


def conjugated_by_observable(A: Expr, h: Expr) -> Expr:
    """exp(ad_A) h for an observable A, whose eigenvalues need no solver. Raises `Growing`."""
    refuse_by_complex([h])
    weights, pieces = diagonal(A).layers, []
    for factor, layer in operator(h).layers.items():
        for jump, part in eigenparts(layer, list(weights.values()), limit("ad_order")).items():
            exponent = Add(*[w * to_sympy(n) for w, n in zip(weights, jump, strict=True)])
            pieces.append((factor * sympy.exp(exponent), 1, part))
    return to_expr(gathered(pieces, Kind.OPERATOR))


def undecided(cause: LimitError, growing: dict[str, list[str]]) -> UndecidedError:
    """The error for a limit met in a derivation, with the new motifs of each transition."""
    lines: list[str] = ["undecided: " + message_of(cause)]
    for name, motifs in growing.items():
        lines.append(f"The commutators of '{name}' keep bringing larger motifs, such as:")
        lines += [f"    {{{motif}}}" for motif in motifs[:4]]
    return UndecidedError(joined_lines(lines), growing, cause.limit)
