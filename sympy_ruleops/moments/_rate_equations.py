"""`rate_equations`: the deterministic limit of a large system."""

from __future__ import annotations

from sympy_ruleops._errors import NotClosedError
from sympy_ruleops.calculus._diffusion import require_all_reactions
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._closing import UsersClosure
from sympy_ruleops.moments._equations import MomentEquations
from sympy_ruleops.moments._fragments._equations import fragment_hierarchy, warn_of_rings
from sympy_ruleops.moments._given_degrees import DegreeLike
from sympy_ruleops.moments._graph_limit import graph_hierarchy
from sympy_ruleops.moments._moment_equations import require_positive_integer
from sympy_ruleops.moments._table_limit import table_hierarchy


def rate_equations(
    system: AnySystem,
    closure: str | UsersClosure | None = None,
    *,
    motif_size: int | None = None,
    degree: DegreeLike | None = None,
) -> MomentEquations:
    """The deterministic limit of a large system: an equation for each count.

    Parameters
    ----------
    system : Model, ReactionNetwork or EvolutionEquation
        Its rates may be any functions of the counts.
    closure : str, mapping or function, optional
        For a graph model that is not jump-closed: how to approximate the large motifs, as in
        `MomentEquations.close`.
    motif_size : int, optional
        For such a model: the size of the largest motifs with equations. By default the motifs that
        the observables need are followed, and if they do not end, the size is that of the largest
        observable, at least 2.
    degree : number, Expr, str or mapping, optional
        The number of edges at a vertex, for the closures ``"pair"`` and ``"mean-field"``; ``oo``
        for Poisson degrees.

    Returns
    -------
    MomentEquations
        Equations of order 1, whose `approximation` says which limit was taken: for a graph model
        that is not jump-closed, of a sparse or a dense graph. Without a closure they may be `open`.

    Raises
    ------
    RuleOpsError
        If an argument is out of range, the closure does not apply, or a Kappa model has no
        observable.
    LimitError
        If deriving the equations is too much work; see `limits`.

    Notes
    -----
    The limit is that of Kurtz, J. Appl. Prob. 7 (1970) 49. It is not in the paper. A Kappa
    model gets equations for the fragments that its observables need, after Feret and others, PNAS
    106 (2009) 6453.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> rate_equations(ReactionNetwork("2 X -> 0 @ k")).equations
    {E[X]: -2*E[X]**2*k}
    """
    if motif_size is not None:
        require_positive_integer("motif_size", motif_size)
    if isinstance(system, Model) and not motif_size and (hierarchy := fragment_hierarchy(system)):
        return MomentEquations(system, hierarchy, None)._closed_if_asked(closure, degree)
    try:
        equation = evolution_equation(system)
    except NotClosedError:
        if not isinstance(system, Model):
            raise
        hierarchy = graph_hierarchy(system, motif_size, is_to_be_closed=closure is not None)
        if motif_size:
            warn_of_rings(system)
    else:
        require_all_reactions(equation, "a rate equation")
        patterns = system.observables if isinstance(system, Model) else {}
        hierarchy = table_hierarchy(equation, patterns)
    return MomentEquations(system, hierarchy, motif_size)._closed_if_asked(closure, degree)
