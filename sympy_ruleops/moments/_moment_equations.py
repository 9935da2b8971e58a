"""`moment_equations`: derive the ODEs for the moments of any system."""

from __future__ import annotations

from numbers import Integral

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import argument
from sympy_ruleops.calculus._evolution import AnySystem
from sympy_ruleops.moments._closing import UsersClosure
from sympy_ruleops.moments._closures import closure_name
from sympy_ruleops.moments._derivation import derive
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._given_degrees import DegreeLike
from sympy_ruleops.moments._kinds import CENTRAL, CUMULANT, RAW
from sympy_ruleops.moments._motif_closures import MOTIF_CLOSURES, closure_size


def moment_equations(
    system: AnySystem,
    order: int = 1,
    closure: str | UsersClosure | None = None,
    *,
    kind: str = "raw",
    motif_size: int | None = None,
    degree: DegreeLike | None = None,
) -> MomentEquations:
    """The differential equations of a system's moments, up to an order.

    The equations are *exact* if they determine their own unknowns. Otherwise they are *open*: they
    use higher moments or larger motifs, which a moment closure approximates. If no closure is
    given, and finitely many higher moments make the equations exact, those get equations too.

    Conserved sums are put into a rate that is not a polynomial. If it still is none, the rates are
    expanded about the means up to the order. That is an approximation, and is labelled as one.

    Parameters
    ----------
    system : Model, ReactionNetwork or EvolutionEquation
        A system with smooth rates. A model need not be jump-closed.
    order : int, default 1
        The order up to which all moments are wanted: 1 for means, 2 for variances too.
    closure : str, mapping or function, optional
        How to approximate what is open; see `MomentEquations.close`. By default it stays open.
    kind : {"raw", "central", "cumulant"}, default "raw"
        Whether the unknowns are raw moments, central moments or cumulants.
    motif_size : int, optional
        For a graph model that is not jump-closed: the size of the largest motifs with equations.
        By default, what makes them exact, or else that of the largest observable, at least 2.
    degree : number, Expr, str or mapping, optional
        The number of edges of each kind at a vertex, for the closures ``"pair"`` and
        ``"mean-field"``; see `MomentEquations.close`.

    Returns
    -------
    MomentEquations
        The equations, to print, close, solve or integrate.

    Raises
    ------
    RuleOpsError
        If a rate is not smooth in the counts, an argument is out of range, or the closure does
        not apply.
    LimitError
        If the equations are too many, or deriving them is too much work; see `limits`.

    Notes
    -----
    Section 3.4 of the paper gives the evolution of the moment generating function by repeated
    commutators. These equations are its derivatives at lambda = 0. Closures are not in the paper.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> moment_equations(ReactionNetwork(["0 -> X @ 2", "X -> 0 @ 1"])).equations
    {E[X]: 2 - E[X]}
    >>> moment_equations(ReactionNetwork("2 X -> 0 @ 1"), closure="poisson").equations
    {E[X]: -2*E[X]**2}
    >>> moment_equations(ReactionNetwork(["0 -> X @ 1", "2 X -> 2 X + Y @ 1"])).unknowns
    (E[X], E[Y], E[X^2])
    >>> moment_equations(ReactionNetwork("X -> 0 @ propensity X/(1 + X)"), 2).approximation
    'an expansion of the rates about the means, to order 2'
    """
    require_positive_integer("order", order)
    if motif_size is not None:
        require_positive_integer("motif_size", motif_size)
        motif_size = int(motif_size)
    # Equations up to the size of a large observable may be many, and the closure may want none.
    name = closure_name(closure) if isinstance(closure, str) else None
    cut = closure_size(system, name, degree) if name else None
    hierarchy = derive(
        system,
        _kind_name(kind),
        int(order),
        motif_size,
        mixed=closure is None,
        cut=cut,
        bare=name not in MOTIF_CLOSURES,
    )
    return MomentEquations(system, hierarchy, motif_size)._closed_if_asked(closure, degree)


def require_positive_integer(name: str, value: object) -> None:
    if not isinstance(value, Integral) or value < 1:
        raise RuleOpsError(argument(name) + f" must be a whole number, 1 or more, not {value!r}.")


def _kind_name(text: str) -> str:
    """Our name for a kind, from a spelling such as "Central moments"."""
    kind = str(text).casefold().removesuffix("s").removesuffix(" moment")
    if kind not in (RAW, CENTRAL, CUMULANT):
        raise RuleOpsError(
            argument("kind") + f" must be 'raw', 'central' or 'cumulant', not {text!r}."
        )
    return kind
