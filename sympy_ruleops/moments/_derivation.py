"""Choosing the quantities that get an equation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from math import comb

from sympy import Add, Expr, oo

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError
from sympy_ruleops._limits import check, check_in_proportion, limit, metered, own_budget, work_left
from sympy_ruleops._messages import argument
from sympy_ruleops.algebra._chart import linear_forms
from sympy_ruleops.algebra._scalars import summands
from sympy_ruleops.calculus._equation import EvolutionEquation
from sympy_ruleops.calculus._evolution import AnySystem, evolution_equation
from sympy_ruleops.graphs._extensions import extended
from sympy_ruleops.graphs._structure import Pattern
from sympy_ruleops.models._conservation import solved_laws
from sympy_ruleops.models._model import Model
from sympy_ruleops.moments._expanded_hierarchy import ExpandedHierarchy
from sympy_ruleops.moments._finite import finite_sides
from sympy_ruleops.moments._given_degrees import DegreeLike, read_degrees
from sympy_ruleops.moments._hierarchy import Hierarchy, Side
from sympy_ruleops.moments._kinds import RAW, Monomial, monomials
from sympy_ruleops.moments._motif_parts import (
    edge_motif,
    forbidden_edges,
    has_agents,
    motif_size,
    vertex_colours,
    vertex_motif,
)
from sympy_ruleops.moments._pair_parts import further_parts
from sympy_ruleops.moments._process import JumpProcess, MotifProcess, Process
from sympy_ruleops.moments._product_rule import derivative
from sympy_ruleops.moments._site_hierarchy import over_all_patterns
from sympy_ruleops.moments._smooth_process import SmoothJumps, SmoothMotifs
from sympy_ruleops.moments._state_rates import NotPolynomial
from sympy_ruleops.moments._wiring import Wiring
from sympy_ruleops.rewriting._motifs import input_pattern
from sympy_ruleops.rewriting._rule import LinearRule

#: How much larger than expected a motif may be while a finite hierarchy is sought.
HEADROOM = 2
#: Each motif that needs an equation is reckoned at so many steps, which bounds their number.
_STEPS_PER_MOTIF = 600
#: Since their number is bounded, the equation of each mean has this allowance on top of `work`.
_ALLOWANCE = 1200
#: Motifs grow steeply if each size has at least so many times as many as the last.
_STEEP = 2


def derive(
    system: AnySystem,
    kind: str,
    order: int,
    size: int | None,
    *,
    mixed: bool,
    cut: int | None = None,
    bare: bool = False,
) -> Hierarchy:
    """The hierarchy of a system. `size` is the user's bound on the motifs, if there is one.

    Without it, motifs that do not close are cut off at `cut`, or at the size of the observables.
    If `mixed`, moments above the order get equations too, provided that this leaves none open.
    Rates that are not polynomials, even with conserved sums put in, give an `ExpandedHierarchy`.
    `bare` is as in `cut_at_size`.
    """
    try:
        equation = evolution_equation(system)
    except NotClosedError:
        if not isinstance(system, Model):
            raise
        with metered():
            try:
                return _over_motifs(system, kind, order, size, mixed, cut, bare)
            except NotPolynomial:
                return _expanded_over_motifs(system, kind, order, size)
    patterns = system.observables if isinstance(system, Model) else {}
    if equation._is_polynomial:
        return _over_counts(equation, patterns, kind, order, mixed)
    fixed = equation.fix_conserved()
    if fixed._is_polynomial:
        hierarchy = _over_counts(fixed, patterns, kind, order, mixed)
    else:
        with metered():
            process = SmoothJumps(fixed, patterns)
            hierarchy = ExpandedHierarchy(process, kind, order, process.own_counts, None)
    hierarchy.process.fixed_sums = _sums_put_in(equation, fixed)
    return hierarchy


def _sums_put_in(equation: EvolutionEquation, fixed: EvolutionEquation) -> dict[Expr, Expr]:
    """The conserved sums of several counts that `fix_conserved` has put in, with their values."""
    gone: set[Expr] = set()
    kept = {total for rate in fixed.jumps.values() for total in rate.atoms(Add)}
    start = equation._start
    solved = solved_laws(equation._laws, start)
    for rate in equation.jumps.values():
        for total in rate.atoms(Add) - kept:
            if not total.is_polynomial(*start):
                continue
            if start.keys().isdisjoint(Add(*summands(total.xreplace(solved))).free_symbols):
                gone |= total.free_symbols
    # The key of a law is a count that occurs in no other.
    return {law: law.xreplace(start) for x, law in equation._laws.items() if x in gone and law != x}


def _over_counts(
    equation: EvolutionEquation, patterns: Mapping[str, Expr], kind: str, order: int, mixed: bool
) -> Hierarchy:
    """The hierarchy of a table of jumps with polynomial rates."""
    with metered():
        hierarchy = _all_moments(JumpProcess(equation, patterns), kind, order)
        if not hierarchy.open:
            return hierarchy
        candidates = [hierarchy]
        if equation.conserved:
            # With the conserved counts put in, the rates may be linear.
            reduced = _all_moments(JumpProcess(equation.fix_conserved(), patterns), kind, order)
            if not reduced.open:
                return reduced
            candidates.append(reduced)
    if not mixed:
        return hierarchy
    return _least_mixed(map(_with_higher_moments, candidates)) or hierarchy


def search_budget() -> int:
    """The work for a search that is a guess of our own, and so must be given up quickly."""
    return max(limit("work") // 10, 1)


def _least_mixed(candidates: Iterable[Hierarchy | None]) -> Hierarchy | None:
    """The first of the hierarchies that have the fewest moments above their order."""
    found = []
    for hierarchy in filter(None, candidates):
        if not hierarchy.higher_moments:
            return hierarchy
        found.append(hierarchy)
    return min(found, key=lambda hierarchy: len(hierarchy.higher_moments), default=None)


def _with_higher_moments(hierarchy: Hierarchy) -> Hierarchy | None:
    """An open hierarchy with the moments that close it; None if finitely many are not found."""
    process, kind, order = hierarchy.process, hierarchy.kind, hierarchy.order
    with suppress(LimitError), own_budget(search_budget()):
        sides = finite_sides(process, kind, order, lambda _: True, known=hierarchy.sides)
        if sides is not None:
            return Hierarchy(process, kind, order, sides, None)
    return None


def _all_moments(process: Process, kind: str, order: int) -> Hierarchy:
    """Every quantity of the system's own counts, up to the order."""
    sides = {q: derivative(process, kind, q) for q in monomials(process.own_counts, order)}
    return Hierarchy(process, kind, order, sides, None)


def _over_motifs(
    model: Model,
    kind: str,
    order: int,
    stated_size: int | None,
    mixed: bool,
    cut: int | None,
    bare: bool,
) -> Hierarchy:
    """A finite hierarchy if one is found, and otherwise one that is cut off at a size."""
    observable_size = size_of_observables(model)
    if has_agents(model) and not stated_size:
        hierarchy = over_all_patterns(model, kind, order, mixed, search_budget())
        return hierarchy or cut_at_size(
            MotifProcess(model, observable_size), kind, order, observable_size
        )
    if stated_size and has_agents(model):
        _require_small_observables(model, stated_size)
    if stated_size:
        _foresee_motifs(model, range(observable_size, stated_size - 1), stated_size)
        search_size, budget = stated_size, limit("work")
    else:
        # The size of as many observables as the order, each sharing one vertex with the last.
        chain_size = order * (observable_size - 1) + 1
        search_size, budget = chain_size + HEADROOM, search_budget()

    def search(fix_constants: bool) -> Hierarchy | None:
        process = MotifProcess(model, search_size, fix_constants)
        if process.derived:
            # An observable is itself too large to have an equation.
            return None

        def is_allowed(quantity: Monomial) -> bool:
            is_small = all(process.size(count) <= search_size for count in quantity)
            return is_small and (mixed or len(quantity) <= order)

        with suppress(LimitError), own_budget(budget):
            sides = finite_sides(process, kind, order, is_allowed)
            if sides is not None:
                largest = max((process.size(i) for q in sides for i in q), default=0)
                return Hierarchy(process, kind, order, sides, largest)
        return None

    finite = _least_mixed(search(fix_constants) for fix_constants in (False, True))
    size = stated_size or cut or observable_size
    return finite or cut_at_size(MotifProcess(model, size), kind, order, size, bare=bare)


def _foresee_motifs(model: Model, smaller_sizes: range, size: int) -> None:
    """Refuse a size if the motifs of `smaller_sizes` multiply so fast that it must have too many.

    Only growth that is steep and does not slow down is taken to go on, and for two more sizes.
    """
    if len(smaller_sizes) < 3:
        return
    last, last_factor = 0, float(_STEEP)
    for k in smaller_sizes:
        motifs = len(cut_at_size(MotifProcess(model, k), RAW, 1, k).sides)
        if last:
            factor = motifs / last
            if factor < last_factor:
                return
            if k >= smaller_sizes[2]:
                # Halved, to err on the side of trying.
                expected = int(motifs * factor**2 / 2)
                what = f"the estimated work for the equations of the motifs up to size {size}"
                check("work", expected * _STEPS_PER_MOTIF, what)
            last_factor = factor
        last = motifs


def _require_small_observables(model: Model, size: int) -> None:
    """No closure gives a Kappa pattern that is too large to have an equation."""
    for name, form in linear_forms(model.observables).items():
        if (agents := max(map(motif_size, form), default=0)) > size:
            raise RuleOpsError(
                f"the observable '{name}' has {agents} agents, so "
                + argument("motif_size")
                + f" must be at least {agents}, or be left out."
            )


def size_of_observables(model: Model) -> int:
    """The size of the largest motif that is observed, and at least 2."""
    forms = linear_forms(model.observables).values()
    return max([2, *(motif_size(motif) for form in forms for motif in form)])


def in_plain_motifs(
    model: Model, kind: str, order: int, size: int, degree: DegreeLike | None
) -> Hierarchy:
    """The hierarchy up to a size as the pair closure takes it; see `MotifProcess`."""
    with metered():
        try:
            process = MotifProcess(model, size, plain=True)
            given = read_degrees(degree, Wiring(model))
            process.has_given_degree = any(x.is_blanket and x.value != oo for x in given)
            return cut_at_size(process, kind, order, size)
        except NotPolynomial:
            return _expanded_over_motifs(model, kind, order, size, plain=True)


def with_forbidden_edges(bare: Hierarchy) -> Hierarchy:
    """A hierarchy with the edges that were left out of a bare one; see `cut_at_size`."""
    model, size = bare.process.system, bare.size
    assert isinstance(model, Model) and size
    with metered():
        return cut_at_size(MotifProcess(model, size), bare.kind, bare.order, size)


def _expanded_over_motifs(
    model: Model, kind: str, order: int, stated_size: int | None, plain: bool = False
) -> Hierarchy:
    """The expansion about the means, for the motifs up to a size."""
    size = stated_size or size_of_observables(model)
    process = SmoothMotifs(model, size, plain=plain)
    # Which motifs are needed does not depend on what the rates stand for.
    small_counts = [q[0] for q in cut_at_size(process, kind, order, size).sides if len(q) == 1]
    return ExpandedHierarchy(process, kind, order, small_counts, size)


def cut_at_size(
    process: MotifProcess, kind: str, order: int, size: int, *, bare: bool = False
) -> Hierarchy:
    """All moments of the motifs up to a size, with the vertices and edges that closures use.

    If `bare`, edges that a large motif only forbids are left out. Their equations would open
    further motifs and need further initial counts, and only a closure for motifs has use for them.
    """
    for observable in process.derived.values():
        process.add_motifs(observable)
    sides: dict[Monomial, Side] = {}
    small_counts: list[int] = []
    known_parts: set[LinearRule] = set()
    left_out: set[LinearRule] = set()
    count = 0
    # The counts looked at so far to foresee the work, and how many of them are small.
    seen = small = 0
    at_start = work_left()
    # Both loops add to `process.counts`: the parts of large motifs, and what new equations use.
    while count < len(process.counts):
        while count < len(process.counts):
            if process.size(count) <= size:
                small_counts.append(count)
            elif not has_agents(process.system):
                pattern = input_pattern(*process.form(count))
                _add_parts(process, _own_parts(process, pattern, known_parts), size, known_parts)
                if bare:
                    left_out.update(_weighed_parts(process, pattern))
                else:
                    _add_parts(process, _weighed_parts(process, pattern), size, known_parts)
            count += 1
        for quantity in monomials(small_counts, order):
            if quantity in sides:
                continue
            small += sum(process.size(i) <= size for i in range(seen, len(process.counts)))
            seen = len(process.counts)
            _require_few_equations(small, order)
            if len(quantity) > 1:
                _foresee_equations(small, order, len(sides), at_start - work_left())
            with metered(_ALLOWANCE if len(quantity) == 1 else 0):
                sides[quantity] = derivative(process, kind, quantity)
    hierarchy = Hierarchy(process, kind, order, sides, size)
    hierarchy.is_bare = any(motif_size(part) <= size for part in left_out - known_parts)
    return hierarchy


def _require_few_equations(motifs: int, order: int) -> None:
    """Refuse as soon as too many motifs are met, which is long before their equations are made."""
    steps = motifs * _STEPS_PER_MOTIF
    check("work", steps, f"the work for the equations of {motifs} or more motifs")
    equations = comb(motifs + order, order) - 1
    check_in_proportion("terms", equations, "the number of moment equations", "work")


def _foresee_equations(motifs: int, order: int, done: int, spent: int) -> None:
    """Refuse by the cost of the equations so far, once they are a fair sample.

    The estimate errs low, since later equations are of higher order or have larger motifs.
    """
    if spent > limit("work") // 10:
        equations = comb(motifs + order, order) - 1
        what = f"the estimated work for {equations} moment equations"
        check("work", spent * equations / done, what)


def _own_parts(process: MotifProcess, pattern: Pattern, known: set[LinearRule]) -> list[LinearRule]:
    """The edges of a motif, and if no parts are known yet, all vertices."""
    vertices = [] if known else [vertex_motif(colour) for colour in vertex_colours(process.system)]
    return vertices + [edge_motif(pattern, edge) for edge in pattern.edges]


def _weighed_parts(process: MotifProcess, pattern: Pattern) -> list[LinearRule]:
    """The edges that a motif forbids, and the others that the pair closure needs for it."""
    parts = []
    for further in forbidden_edges(pattern, process.system):
        ends = further.edge[2]
        if len(set(ends)) == len(ends):
            parts.append(edge_motif(extended(pattern, further), further.edge))
    if process.plain:
        parts += further_parts(Wiring(process.system), pattern, process.has_given_degree)
    return parts


def _add_parts(
    process: MotifProcess, parts: Iterable[LinearRule], size: int, known: set[LinearRule]
) -> None:
    """Make counts of the small parts. `known` holds those of earlier motifs, and gains these."""
    for part in parts:
        if part not in known:
            known.add(part)
            if motif_size(part) <= size:
                process.add_motifs(process.chart.express({part: 1}))
