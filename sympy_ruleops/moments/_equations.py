"""`MomentEquations`: ODEs for the moments of any system, to print, close, solve or integrate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from sympy import Expr, Symbol

from sympy_ruleops._described import Described
from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._limits import metered
from sympy_ruleops._messages import argument
from sympy_ruleops.algebra._state_space import Identity
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._parameters import resolved
from sympy_ruleops.models._validity import check_process, is_finite
from sympy_ruleops.moments._closing import ClosedHierarchy, UsersClosure
from sympy_ruleops.moments._closures import Closure, closure_name
from sympy_ruleops.moments._count_lookup import index_of_count
from sympy_ruleops.moments._curves import Request
from sympy_ruleops.moments._derivation import derive, in_plain_motifs, with_forbidden_edges
from sympy_ruleops.moments._expanded_hierarchy import ExpandedHierarchy
from sympy_ruleops.moments._formula_hierarchy import FormulaHierarchy
from sympy_ruleops.moments._given_degrees import DegreeLike
from sympy_ruleops.moments._graph_limit import graph_hierarchy, plain_graph_hierarchy
from sympy_ruleops.moments._growth import may_outgrow_moments
from sympy_ruleops.moments._hierarchy import Hierarchy
from sympy_ruleops.moments._kinds import CENTRAL, CUMULANT, RAW
from sympy_ruleops.moments._linear import formula_solution, solution
from sympy_ruleops.moments._motif_closures import MOTIF_CLOSURES, closure_size
from sympy_ruleops.moments._results import integrate_to_result
from sympy_ruleops.moments._symbols import Moment
from sympy_ruleops.numerics._inputs import Params, time_points
from sympy_ruleops.numerics._result import Result
from sympy_ruleops.solving._field import NoClosedForm

_KINDS = {RAW: "raw moments", CENTRAL: "central moments", CUMULANT: "cumulants"}
_DEGREE_WITHOUT_USE = argument("degree") + " goes with the closures 'pair' and 'mean-field' only."


@dataclass(frozen=True, eq=False, repr=False)
class MomentEquations(Described):
    """Differential equations for moments, from `moment_equations` or `rate_equations`.

    They are immutable: `close` returns new equations. They print as text, and as LaTeX in a
    notebook or through `to_latex`.

    Attributes
    ----------
    system : Model, ReactionNetwork or EvolutionEquation
        What they were derived from.
    substitutions : mapping of Symbol to Expr
        What closures have put in place of open quantities.

    Notes
    -----
    The equations follow from Section 3.4 of the paper.

    Examples
    --------
    >>> from sympy_ruleops import *
    >>> means = moment_equations(ReactionNetwork("2 X -> 0 @ 1", init={"X": 10}))
    >>> means.unknowns, means.open
    ((E[X],), (E[X^2],))
    >>> closed = means.close("normal")
    >>> closed.substitutions
    {E[X^2]: E[X]**2}
    >>> round(float(closed.integrate(1).mean["X"][0]), 3)
    1.139
    """

    system: AnySystem
    _hierarchy: Hierarchy
    #: The `motif_size` that the user gave, if any.
    _stated_size: int | None
    substitutions: Mapping[Expr, Expr] = field(default_factory=FrozenDict)
    #: None stands for a closure of the user's own.
    _closures: tuple[Closure | None, ...] = ()

    @property
    def _closed(self) -> ClosedHierarchy:
        return ClosedHierarchy(self._hierarchy, self.substitutions, self._closures)

    @property
    def order(self) -> int:
        """The order that was asked for. Exact equations may have some moments above it.

        Returns
        -------
        int
            1 for means, 2 for variances too, and so on.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1"), order=2).order
        2
        """
        return self._hierarchy.order

    @property
    def kind(self) -> str:
        """The kind of the unknowns.

        Returns
        -------
        str
            ``"raw"``, ``"central"`` or ``"cumulant"``.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1"), kind="cumulants").kind
        'cumulant'
        """
        return self._hierarchy.kind

    @property
    def motif_size(self) -> int | None:
        """The size up to which motifs have equations.

        The size of a motif is its number of vertices, or more if no simple graph on those has as
        many edges.

        Returns
        -------
        int or None
            None if the counts are jump-closed, so that no further motifs are needed.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> model = Model(["{a:S -- b:I => a:I -- b}"], {"I": "a:I"})
        >>> moment_equations(model).motif_size
        2
        """
        return self._hierarchy.size

    @property
    def assumptions(self) -> tuple[Identity, ...]:
        """The claims about the system's state space on which the equations rest without proof.

        Returns
        -------
        tuple
            The same as ``system.assumptions``. Each prints as an equation between observables.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1")).assumptions
        ()
        """
        return self.system.assumptions

    @property
    def t(self) -> Expr:
        """The symbol for time.

        Returns
        -------
        Symbol
            ``t``, or ``tprime`` if the system has its own ``t``.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1")).t
        t
        """
        return Symbol(self._hierarchy.process.unused_name("t"))

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the system's counts and observables.

        Returns
        -------
        tuple of str
            The names for which `integrate` reports a mean, as far as the moments give one.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> Y @ 1")).names
        ('X', 'Y')
        """
        counts = () if isinstance(self.system, Model) else evolution_equation(self.system).names
        return (*counts, *self.system.observables)

    @cached_property
    def unknowns(self) -> tuple[Expr, ...]:
        """The quantities that have an equation.

        Returns
        -------
        tuple of Symbol
            The means come first. Each symbol has ``factors``: the counts of which it is made.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1"), 2, kind="central").unknowns
        (E[X], Var[X])
        """
        return tuple(map(self._hierarchy.symbol, self._hierarchy.sides))

    @cached_property
    def open(self) -> tuple[Expr, ...]:
        """The quantities that the equations use, with neither an equation nor a substitution.

        Returns
        -------
        tuple of Symbol
            It must be empty before the equations can be integrated; see `close`.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("2 X -> 0 @ 1")).open
        (E[X^2],)
        """
        return tuple(self._closed.open)

    @property
    def is_exact(self) -> bool:
        """Whether the equations determine their unknowns without any approximation.

        Returns
        -------
        bool
            It stays False when open equations are closed, and is False if a closure gives an
            observable. It does not say that the system is a valid process: the display, `solve`
            and `integrate` check that. See also `assumes_finite_moments`.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1")).is_exact
        True
        >>> moment_equations(ReactionNetwork("2 X -> 0 @ 1"), closure="normal").is_exact
        False
        """
        return self._closed.is_exact

    @cached_property
    def assumes_finite_moments(self) -> bool:
        """Whether a count may grow at a rate above linear, so that its moments may be infinite.

        The equations then hold only while the moments of the rates are finite. They can fail
        from the start, even if `is_exact`.

        Returns
        -------
        bool
            False if all moments are proved finite, and for a limit or an expansion, which does
            not rest on this. True does not prove that any is infinite.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("3 X -> 4 X @ 1")).assumes_finite_moments
        True
        """
        if isinstance(self._hierarchy, FormulaHierarchy):
            return False
        if not may_outgrow_moments(self._hierarchy.process):
            return False
        # The rate k (A - C) (B - C) of binding looks quadratic, but by the rules C is bounded.
        source = self.system._origin or self.system
        return not (isinstance(source, Model) and is_finite(source, {}))

    @cached_property
    def _unclosed(self) -> dict[Expr, Expr]:
        """The equations before any substitution."""
        return self._hierarchy.derivatives()

    @cached_property
    def equations(self) -> Mapping[Expr, Expr]:
        """The derivative in time of each unknown.

        Returns
        -------
        mapping of Symbol to Expr
            The right sides, with the `substitutions` made.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("2 X -> 0 @ 1")).equations
        {E[X]: 2*E[X] - 2*E[X^2]}
        """
        return FrozenDict({x: y.xreplace(self.substitutions) for x, y in self._unclosed.items()})

    @cached_property
    def init(self) -> Mapping[Expr, Expr]:
        """The initial value of each unknown.

        Returns
        -------
        mapping of Symbol to Expr
            A count that the system does not give is a symbol: ``N_X`` for ``X``.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("X -> 0 @ 1"), order=2).init
        {E[X]: N_X, E[X^2]: N_X**2}
        """
        values = [self._hierarchy.initial(q, self.kind) for q in self._hierarchy.sides]
        return FrozenDict(zip(self.unknowns, values, strict=True))

    @property
    def motifs(self) -> Mapping[Expr, Expr]:
        """For a graph model, what each count in the equations counts.

        Returns
        -------
        mapping of Symbol to Expr
            The observable of each factor of an unknown or an open quantity.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> model = Model(["{a:S -- b:I => a:I -- b}"], {"I": "a:I"})
        >>> equations = moment_equations(model)
        >>> (infected,) = equations.moment("I").factors
        >>> equations.motifs[infected] == observable("a:I")
        True
        """
        process = self._hierarchy.process
        quantities = [*self._hierarchy.sides, *self._hierarchy.open]
        counts = [process.counts[i] for i in sorted({i for q in quantities for i in q})]
        return FrozenDict({x: process.patterns[x] for x in counts if x in process.patterns})

    def moment(self, *counts: str | Expr) -> Expr:
        """The symbol for the moment of some counts, of the kind of these equations.

        Parameters
        ----------
        *counts : str or Expr
            Each factor, as often as it occurs: the name of a count or, for a graph model, a
            pattern or an observable among `motifs`.

        Returns
        -------
        Symbol
            The symbol, as it occurs in `equations` and `substitutions`.

        Raises
        ------
        RuleOpsError
            If no count is given, or one that the equations do not have.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> network = ReactionNetwork("X -> Y @ 1")
        >>> moment_equations(network, 3).moment("X", "X", "Y")
        E[X^2*Y]
        >>> moment_equations(network, 2, kind="central").moment("X", "Y")
        Cov[X, Y]
        """
        if not counts:
            raise RuleOpsError("name at least one count, as in moment('X').")
        process = self._hierarchy.process
        indices = (index_of_count(x, process, self.motifs, self.system) for x in counts)
        return self._hierarchy.symbol(tuple(sorted(indices)))

    def close(
        self, closure: str | UsersClosure, degree: DegreeLike | None = None
    ) -> MomentEquations:
        """Approximate the open quantities by a moment closure.

        Those that the closure does not cover stay open, so closures can be chained. Exact
        equations with moments above their order are first cut back to the order, so the result is
        that of giving the closure to `moment_equations`. An expansion about the means is first
        taken one order further, so that the closure has moments to give.

        Parameters
        ----------
        closure : str, mapping or function
            For high moments ``"zero"``, ``"normal"``, ``"poisson"``, ``"log-normal"`` or
            ``"derivative-matching"``. For large motifs ``"mean-field"`` or ``"pair"``, which
            treat high moments as ``"normal"`` does. Or your own: a mapping from open quantities
            to expressions in the unknowns and parameters, or a function that gives such an
            expression, or None, for each open quantity.
        degree : number, Expr, str or mapping, optional
            For ``"mean-field"`` and ``"pair"``: the number of edges at a vertex, of each label and
            direction. It is a number, a symbol, the name of a parameter, or ``oo`` for Poisson
            degrees. A mapping gives one by label or by shape, as in ``{"work": 4, "a <- _": 2}``.
            By default degrees come from ``degree`` lines or the initial graph, and follow the
            number of edges where rules change it.

        Returns
        -------
        MomentEquations
            The equations with more `substitutions`; the same ones if nothing is open. With
            ``"mean-field"`` as the first closure and no stated `motif_size`, only the vertices
            keep an equation, and the edges if rules change them.

        Raises
        ------
        RuleOpsError
            If there is no such closure, it has no formula for what is open, it needs a degree
            that is not known, or your own uses a count in place of its moment.

        Warns
        -----
        RuleOpsWarning
            If the model is seen to break an assumption of a closure for motifs.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> means = moment_equations(ReactionNetwork("2 X -> 0 @ 1"))
        >>> means.close("poisson").substitutions
        {E[X^2]: E[X]**2 + E[X]}
        >>> means.close({means.moment("X", "X"): 2 * means.moment("X") ** 2}).equations
        {E[X]: -4*E[X]**2 + 2*E[X]}
        """
        # A mapping over the `open` of exact equations is empty, and must leave them exact.
        if self._hierarchy.higher_moments and closure != {}:
            return self._up_to_order(self._stated_size, bare=True).close(closure, degree)
        if not isinstance(closure, str):
            if degree is not None:
                raise RuleOpsError(_DEGREE_WITHOUT_USE)
            equations = self if self.open else self._reopened()
            return equations._with_closures(equations._closed.close_by_hand(closure))
        name = closure_name(closure)
        if degree is not None and name not in MOTIF_CLOSURES:
            raise RuleOpsError(_DEGREE_WITHOUT_USE)
        equations = self._resized_for(name, degree) if name in MOTIF_CLOSURES else self._reopened()
        if name == "pair":
            equations = equations._in_plain_motifs(degree)
        if name in MOTIF_CLOSURES and equations._closed.needs_forbidden_edges:
            equations = equations._with_forbidden_edges()
        return equations._with_closures(equations._closed.close_by_name(name, degree))

    def _with_forbidden_edges(self) -> MomentEquations:
        """The equations with those edges too that a closure weighs for a `no` or a `!`."""
        closed = self._closed.over(with_forbidden_edges(self._hierarchy))
        return MomentEquations(
            self.system, closed.hierarchy, self._stated_size, closed.substitutions, closed.closures
        )

    def _in_plain_motifs(self, degree: DegreeLike | None) -> MomentEquations:
        """The equations in the motifs that the pair closure takes, if it is the first closure."""
        model, size = self.system, self.motif_size
        if self._closures or not (
            isinstance(model, Model) and size and self._closed.has_open_motifs
        ):
            return self
        if self._hierarchy.is_limit:
            return replace(self, _hierarchy=plain_graph_hierarchy(model, size))
        return replace(self, _hierarchy=in_plain_motifs(model, self.kind, self.order, size, degree))

    def _closed_if_asked(
        self, closure: str | UsersClosure | None, degree: DegreeLike | None
    ) -> MomentEquations:
        if closure is not None:
            return self.close(closure, degree)
        if degree is not None:
            raise RuleOpsError(_DEGREE_WITHOUT_USE)
        return self

    def _reopened(self) -> MomentEquations:
        """An expansion about the means with its high moments open, for its first closure."""
        hierarchy = self._hierarchy
        if not isinstance(hierarchy, ExpandedHierarchy) or hierarchy.for_closure or self._closures:
            return self
        return replace(self, _hierarchy=hierarchy.reopened())

    def _resized_for(self, name: str, degree: DegreeLike | None) -> MomentEquations:
        """The equations over motifs of a closure's own default size, if the size is still free."""
        size = closure_size(self.system, name, degree)
        if size is None or self._stated_size or self._closures or not self._closed.has_open_motifs:
            return self
        return self._up_to_order(size)

    def _up_to_order(self, size: int | None, bare: bool = False) -> MomentEquations:
        """The system's equations with no moment above the order, as a closure takes them."""
        hierarchy: Hierarchy
        if self._hierarchy.is_limit and isinstance(self.system, Model):
            hierarchy = graph_hierarchy(self.system, size, is_to_be_closed=True)
        else:
            hierarchy = derive(self.system, self.kind, self.order, size, mixed=False, bare=bare)
        return MomentEquations(self.system, hierarchy, size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # Older pickles hold no formulas for the observables above the size. They open even if
        # the closure has none.
        with suppress(RuleOpsError):
            if missing := self._closed.missing_observables():
                vars(self)["substitutions"] = FrozenDict({**self.substitutions, **missing})

    def _with_closures(self, closed: ClosedHierarchy) -> MomentEquations:
        if closed.closures == self._closures:
            return self
        return replace(self, substitutions=closed.substitutions, _closures=closed.closures)

    @property
    def approximation(self) -> str | None:
        """The limit, the expansion and the closures, in words.

        Returns
        -------
        str or None
            None if nothing has been approximated.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> moment_equations(ReactionNetwork("2 X -> 0 @ 1"), closure="Gaussian").approximation
        'normal closure'
        """
        return self._closed.approximation

    def _parameters(self) -> dict[str, Expr | None]:
        """The parameters, with any values: the system's, and those that closures and `init` add."""
        exprs = [*self._hierarchy.start.values(), *self.substitutions.values()]
        exprs += self._hierarchy.coefficients()
        added = {s.name for x in exprs for s in x.free_symbols if not isinstance(s, Moment)}
        return dict.fromkeys(added) | dict(self._hierarchy.process.system.params)

    def _checked_values(self, params: Params) -> dict[str, Expr]:
        """The values of the parameters. Those at which the system is no process are refused."""
        values = resolved(self._parameters(), params)
        if self._needs_a_process:
            check_process(self._hierarchy.process.system, values)
        return values

    @property
    def _needs_a_process(self) -> bool:
        """A deterministic limit makes sense without a process: its rates may have either sign."""
        return not self._hierarchy.is_limit or self.order > 1

    def solve(self, params: Params = None) -> Mapping[Expr, Expr]:
        """Solve exact equations, or the linear ones of a large system, in closed form.

        Parameters
        ----------
        params : mapping, optional
            Values by name, which are put in before solving. All other parameters stay symbols,
            even those to which the system gives a value.

        Returns
        -------
        mapping of Symbol to Expr
            Each unknown as a formula in `t`. The formulas hold where their denominators are not
            0; for other values, give `params`.

        Raises
        ------
        RuleOpsError
            If the equations are neither exact nor a limit, a rate is negative, or no closed form
            is found.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> decay = moment_equations(ReactionNetwork("X -> 0 @ k", init={"X": 10}))
        >>> decay.solve()
        {E[X]: 10*exp(-k*t)}
        >>> decay.solve({"k": 2})
        {E[X]: 10*exp(-2*t)}
        """
        self._closed.require_closed()
        if not (self._hierarchy.is_exact or self._hierarchy.is_limit):
            raise RuleOpsError("only exact moment equations are solved. Use .integrate(times).")
        hierarchy = self._hierarchy
        given = resolved(dict.fromkeys(self._parameters()), params)
        # A value may name a parameter, by a symbol that lacks the parameter's assumptions.
        own_symbols = {Symbol(name): x for name, x in hierarchy.process.system.symbols.items()}
        values = {name: value.xreplace(own_symbols) for name, value in given.items()}
        self._checked_values(params)
        try:
            with metered():
                if hierarchy.is_limit:
                    return FrozenDict(formula_solution(self.equations, self.init, values, self.t))
                formulas = solution(hierarchy, values, self.t)
        except NoClosedForm as error:
            raise RuleOpsError(
                f"no closed form was found: {error}. Use .integrate(times)."
            ) from None
        return FrozenDict({hierarchy.symbol(q): formula for q, formula in formulas.items()})

    def integrate(self, times: float | Iterable[float], params: Params = None) -> Result:
        """The means at some times, and from order 2 the standard deviations.

        Exact equations are solved to a relative accuracy of 1e-9 in each value. Closed ones are
        integrated at two tolerances or more.

        Parameters
        ----------
        times : float or iterable of float
            A time, or several in increasing order. The process starts at 0.
        params : mapping, optional
            Values by name, in place of the system's own.

        Returns
        -------
        Result
            With `mean`, `sd`, and the value of each unknown in `moments`.

        Raises
        ------
        RuleOpsError
            If the equations are open, a value is missing, a rate is negative, or the moments
            blow up.
        LimitError
            If the integration is too much work; see `limits`.

        Warns
        -----
        RuntimeWarning
            If the tolerances give different results, the moments do not give the mean of some
            observable, or a mean or a variance is negative. The deviation of a negative variance
            is NaN. If the counts spread too far for an expansion about the means.

        Examples
        --------
        >>> from sympy_ruleops import *
        >>> births = moment_equations(ReactionNetwork("0 -> X @ 4", init={"X": 0}), order=2)
        >>> result = births.integrate([1, 4])
        >>> result.mean["X"].round(6).tolist(), result.sd["X"].round(6).tolist()
        ([4.0, 16.0], [2.0, 4.0])
        """
        self._closed.require_closed()
        values = self._checked_values(params)
        if self._hierarchy.is_limit and "t" in self._parameters().keys() - values.keys():
            raise RuleOpsError(
                "numbers need a value for t, which is a parameter here: rates cannot depend on "
                "time. In rate equations a species can be a clock, as in '0 -> T @ 1'."
            )
        request = Request(
            closed=self._closed,
            system=self.system,
            stated_size=self._stated_size,
            names=self.names,
            times=time_points(times),
            values=values,
        )
        method = f"equations for {self._title}"
        return integrate_to_result(request, method, self.assumes_finite_moments)

    @property
    def _title(self) -> str:
        if self._hierarchy.title:
            return self._hierarchy.title
        motifs = f", over motifs up to size {self.motif_size}" if self.motif_size else ""
        number = len(self._hierarchy.higher_moments)
        higher = f" and {number} of higher order" if number else ""
        return f"{_KINDS[self.kind]} up to order {self.order}{higher}{motifs}"

    @property
    def _constants(self) -> dict[str, Expr]:
        """The counts that were fixed at their initial values."""
        process = self._hierarchy.process
        return {
            n: x for n, x in process.derived.items() if x.free_symbols.isdisjoint(process.counts)
        }

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._moments import describe_moments

        return describe_moments(self)
