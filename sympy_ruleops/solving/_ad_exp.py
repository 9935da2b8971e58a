"""exp(ad_A) h: the solution at time 1 of h' = [A, h], where that is a finite linear system."""

from __future__ import annotations

from sympy import Expr, Float, S

from sympy_ruleops._errors import LimitError, RuleOpsError, UndecidedError
from sympy_ruleops._limits import exceeded, metered
from sympy_ruleops.algebra._commuting import require_smooth
from sympy_ruleops.algebra._degenerate import note_divisors
from sympy_ruleops.algebra._scalars import as_expr, exact
from sympy_ruleops.calculus._adjoint import Growing, conjugated_by_observable, undecided
from sympy_ruleops.calculus._commutator_span import (
    Coordinates,
    Rules,
    Vector,
    adjoint_matrix,
    coordinates_for,
)
from sympy_ruleops.rewriting._motifs import is_diagonal
from sympy_ruleops.solving._field import NoClosedForm
from sympy_ruleops.solving._matrix_exponential import propagate


def ad_exp(A: Expr, h: Expr) -> Expr:
    """Return exp(ad_A) h = exp(A) h exp(-A) in closed form.

    The commutators h, [A, h], [A, [A, h]], ... must span a space of finite dimension.

    Parameters
    ----------
    A, h
        Two sums of rules, two polynomials in SymPy's `BosonOp`, or two differential operators.
        Coefficients may be symbolic or complex. A commuting expression acts by multiplication.

    Returns
    -------
    Expr
        An operator of the same kind. If `A` is an observable, each part of `h` is multiplied by
        the exponential of its change to `A`.

    Raises
    ------
    RuleOpsError
        If `A` and `h` are not operators of one kind, or `A` differentiates a step or a corner.
    UndecidedError
        If the repeated commutators still bring new terms when a limit is reached.

    Warns
    -----
    RuleOpsWarning
        If the formula divides by something that may be 0, as where two eigenvalues meet. Put such
        values into `A` to get the limit.

    Notes
    -----
    This is the operator in the formal evolution equation of Section 3.4 of the paper.

    Examples
    --------
    >>> from sympy import symbols
    >>> t, x = symbols("t x")
    >>> ad_exp(x * observable("a -> b"), rule("a => a -> b"))
    exp(x)*rule('a => a -> b')
    >>> ad_exp(t * Partial(x), x)
    t + x
    >>> ad_exp(t * (annihilate() ** 2 - create() ** 2) / 2, create())
    sinh(t)*annihilate() + cosh(t)*create()
    """
    A, h = as_expr(A), as_expr(h)
    coordinates = coordinates_for(A, h)
    require_smooth(A, h)
    try:
        with metered():
            generator, start = coordinates.read(A), coordinates.read(h)
            if isinstance(coordinates, Rules) and all(map(is_diagonal, generator)):
                return conjugated_by_observable(A, h)
            return _conjugated(generator, start, coordinates)
    except Growing as growing:
        cause = exceeded("ad_order", "the growth of motifs")
        raise undecided(cause, {"h": growing.motifs}) from None
    except UndecidedError:
        raise
    except LimitError as error:
        raise undecided(error, {}) from None
    except NoClosedForm as reason:
        raise RuleOpsError(f"no closed form was found: {reason}.") from None


def _conjugated(A: Vector, h: Vector, coordinates: Coordinates) -> Expr:
    has_floats = any(c.has(Float) for c in (*A.values(), *h.values()))
    A, h = ({term: exact(c) for term, c in x.items()} for x in (A, h))
    images = adjoint_matrix(A, h, coordinates)
    index = {term: i for i, term in enumerate(images)}
    rows: list[dict[int, Expr]] = [{} for _ in images]
    for term, image in images.items():
        for other, c in image.items():
            rows[index[other]][index[term]] = c
    entries, divisors = propagate(rows, [h.get(term, S.Zero) for term in images])
    note_divisors(divisors)
    if has_floats:
        entries = [entry.evalf() for entry in entries]
    return coordinates.write(dict(zip(images, entries, strict=True)))
