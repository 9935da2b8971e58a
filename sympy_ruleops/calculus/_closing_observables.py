"""`find_closure`: growing a set of observables until it is closed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Set
from typing import TypeAlias

from sympy import Add, Expr

from sympy_ruleops._errors import LimitError, NotClosedError, RuleOpsError
from sympy_ruleops._limits import check, limit, metered, own_budget, work_left
from sympy_ruleops._messages import Message
from sympy_ruleops._names import fresh
from sympy_ruleops._parsing import NAME
from sympy_ruleops.algebra._basis import Rule
from sympy_ruleops.algebra._chart import motifs_in
from sympy_ruleops.algebra._coprime import rational_gcd
from sympy_ruleops.algebra._linear import Span
from sympy_ruleops.algebra._scalars import to_python, to_sympy
from sympy_ruleops.algebra._writing import LONGEST_NAME, kappa_name
from sympy_ruleops.calculus._adjoint import undecided
from sympy_ruleops.calculus._conversion import Conversion, Piece, point_to_inference
from sympy_ruleops.graphs._conditions import (
    has_conditions,
    sealed_vertices,
    watched_colours,
    without_conditions,
)
from sympy_ruleops.graphs._matching import automorphisms
from sympy_ruleops.graphs._spelling import spell
from sympy_ruleops.models._model import Model
from sympy_ruleops.rewriting._motifs import (
    closure_of,
    connected_pieces,
    input_pattern,
    observable_of,
)
from sympy_ruleops.rewriting._rule import LinearRule
from sympy_ruleops.rewriting._sums import Rational, Sum, combine

#: The missing motifs of each transition.
_Needed: TypeAlias = dict[str, list[str]]
_TO_ADD = "the number of observables to add"
#: The search is reckoned at no less than so many times the work of looking ahead.
_SEARCH_PER_LOOK = 4
#: Looking ahead is cheap while it has taken less than the limit on work divided by this.
_SHARE_FOR_LOOKING = 50


def find_closure(model: Model) -> Model:
    """Add observables to a model until its evolution equation exists.

    Each round finds the rates that the observables do not determine, and adds the fewest linear
    combinations of motifs in which those rates are polynomials. Any closed set must span them.
    The result is exact, unlike a moment closure.

    Parameters
    ----------
    model
        A `Model` with at least one observable.

    Returns
    -------
    Model
        The model with its own observables and the new ones, which are named after their motifs.

    Raises
    ------
    UndecidedError
        If a limit, such as ``new_observables``, is reached first. No finite set may be closed.
    RuleOpsError
        If `model` is not a `Model`, or has no observable.

    Notes
    -----
    The set is then polynomially jump-closed, as defined in Section 4 of the paper.

    Examples
    --------
    >>> model = Model(["a:A|B => a, n:N"], {"n": "a:N"})
    >>> find_closure(model).observables["A_or_B"]
    observable('a:A') + observable('a:B')
    """
    if not isinstance(model, Model):
        caller = Message("find_closure", shell="--close")
        raise RuleOpsError(caller + " takes a Model with at least one observable to start from.")
    model._require_observables()
    observables, needed = dict(model.observables), dict[str, list[str]]()
    unforeseen, has_looked_ahead = 0, False
    try:
        with metered():
            while True:
                conversion = Conversion(model, observables)
                try:
                    conversion.jumps_within_limits()
                except NotClosedError as error:
                    needed = _largest_first(error)
                else:
                    return model.replace(observables=observables)
                matched = _matched_motifs(conversion)
                for form in essential_forms(conversion.open_rates, matched, unforeseen):
                    unforeseen += not form.keys() <= matched
                    name = _choose_name(form, [*observables, *model.params])
                    observables[name] = _as_observable(form, observables)
                if unforeseen and not has_looked_ahead:
                    for missing in _look_ahead(model, observables, len(matched)):
                        needed = missing
                    has_looked_ahead = True
    except LimitError as error:
        raise point_to_inference(undecided(error, needed), model.init) from None


def _largest_first(error: NotClosedError) -> _Needed:
    return {name: list(motifs[::-1]) for name, motifs in error.missing.items()}


def _look_ahead(model: Model, known: Mapping[str, Expr], spared: int) -> Iterator[_Needed]:
    """Refuse if the means alone need too much work, or too many observables beyond those `spared`.

    A closed set spans what the equation of each mean needs. That takes one commutator, whereas
    a round takes several, and splits h by all the observables at once. Yields what each mean
    lacks, for a refusal to show.
    """
    observables = dict(known)
    names, motifs_done, spent, repeated = list(observables), 0, 0, 0
    conversion = Conversion(model, observables)
    rules = max(_terms(conversion.pieces), 1)
    for name in names:
        try:
            with own_budget():
                change = conversion.commutator(name, 1)
                # The search commutes each term of this again, as was just done for each rule.
                repeated += (limit("work") - work_left()) * _terms(change) // rules
                missing = _needed_by_mean(conversion, change)
                spent += limit("work") - work_left()
        except LimitError:
            # The search itself will show whether that limit is in its way.
            return
        if missing:
            yield missing
        with own_budget():
            added = len(observables) - len(model.observables) - spared
            forms = essential_forms(conversion.open_rates, set(), added) if missing else []
            # Later motifs are larger, and cost no less.
            motifs_done += len(conversion.forms[name])
            motifs = sum(map(len, [*conversion.forms.values(), *forms]))
            so_far = _SEARCH_PER_LOOK * spent
            # While looking is cheap it goes on, since the limit on observables tells the user more.
            if spent > limit("work") // _SHARE_FOR_LOOKING:
                so_far = max(so_far, repeated)
            steps = so_far * motifs / max(motifs_done, 1)
            what = f"the estimated work for observables that sum {motifs} motifs"
            check("work", steps - conversion.allowance(motifs), what)
            for form in forms:
                names.append(_choose_name(form, [*observables, *model.params]))
                observables[names[-1]] = _as_observable(form, observables)
            if forms:
                conversion = Conversion(model, observables)


def _terms(pieces: Iterable[Piece]) -> int:
    return sum(len(piece.rules) for piece in pieces)


def _needed_by_mean(conversion: Conversion, change: list[Piece]) -> _Needed:
    """The motifs that are missing from the rate at which one observable changes."""
    try:
        conversion.rates({"mean": change})
    except NotClosedError as error:
        return _largest_first(error)
    return {}


def _matched_motifs(conversion: Conversion) -> set[LinearRule]:
    """The connected motifs that the rules match."""
    patterns = {closure_of(rule) for piece in conversion.pieces for rule in piece.rules}
    return {motif for pattern in patterns for motif in connected_pieces(pattern)}


def essential_forms(rates: Iterable[Expr], matched: Set[LinearRule], added: int) -> list[Sum]:
    """A basis of the fewest linear forms in the missing motifs on which the rates depend.

    They are spanned by the rates' gradients, taken one monomial at a time. The limit on new
    observables, of which so many were `added` before, is there to stop a search without end. So it
    spares forms in the motifs that the rules have `matched`, since these are finitely many.
    """
    gradients: dict[tuple[int, Expr], dict[LinearRule, Rational]] = {}
    for i, rate in enumerate(rates):
        for term in Add.make_args(rate):
            for symbol in motifs_in(term):
                derivative = term.as_powers_dict()[symbol] * term / symbol
                number, monomial = derivative.as_coeff_Mul(rational=True)
                gradient = gradients.setdefault((i, monomial), {})
                gradient[symbol.observable.linear_rule] = to_python(number)
    span = Span[LinearRule, int](lambda row: min(row, key=lambda r: r._order))
    motifs = sorted({motif for row in gradients.values() for motif in row}, key=lambda r: r._order)
    spared = len(matched & set(motifs))
    for i, gradient in enumerate(gradients.values()):
        span.add(i, gradient)
        check("new_observables", added + len(span) - spared, _TO_ADD)
    # A motif less its remainder is a row of the reduced echelon form, which is the sparsest basis.
    units: list[Sum] = [{motif: 1} for motif in motifs]
    rows = (combine([(1, unit), (-1, span.resolve(unit)[1])]) for unit in units)
    forms: list[Sum] = [row for row in rows if row]
    check("new_observables", added + sum(not form.keys() <= matched for form in forms), _TO_ADD)
    return forms


def _as_observable(form: Sum, known: Mapping[str, Expr]) -> Expr:
    """The observable to add for a linear form in motifs.

    It is scaled to count copies and not matches. If a known observable counts the same motif
    under a condition, such as having no further edges, it is subtracted.
    """
    per_copy = {motif: c * automorphisms(input_pattern(motif)) for motif, c in form.items()}
    unit = rational_gcd(per_copy.values())
    total = Add(*[to_sympy(c / unit) * Rule(motif) for motif, c in form.items()])
    if not isinstance(total, Rule):
        return total
    # Disjoint counts keep the rates free of differences, so that they can be mass action.
    for other in known.values():
        if isinstance(other, Rule) and not has_conditions(input_pattern(total.linear_rule)):
            pattern = input_pattern(other.linear_rule)
            if observable_of(without_conditions(pattern)) == total.linear_rule:
                return total - other
    return total


def _choose_name(form: Sum, taken: list[str]) -> str:
    in_kappa = list(dict.fromkeys(filter(None, map(kappa_name, form))))
    words = in_kappa or [_motif_name(motif) for motif in form]
    joint = "_or_" if min(form.values()) > 0 else "_less_"
    stem = joint.join(words) if len(words) < 4 else f"{words[0]}_etc"
    if len(stem) > LONGEST_NAME and in_kappa:
        stem = f"{words[0]}_etc"
    elif not NAME.fullmatch(stem) or len(stem) > LONGEST_NAME:
        stem = "motif"
    return fresh(stem, set(taken))


def _motif_name(motif: LinearRule) -> str:
    """A name from its colours in reading order, as W_B_W or S_no_I; else from its size."""
    pattern, order = input_pattern(motif), dict[int, str]()
    spell(pattern, lambda v: order.setdefault(v, pattern.colours[v]))
    size = len(order), len(pattern.edges)
    plain = {(1, 0): "vertex", (1, 1): "loop", (2, 1): "edge"}.get(size, "v{}e{}".format(*size))
    word = "_".join(order.values()) if any(order.values()) else plain
    if len(sealed_vertices(pattern)) == len(order):
        return f"lone_{word}"
    absent = sorted(watched_colours(pattern)) or ["edge"]
    return "_".join([word, "no", *absent]) if pattern.conditions else word
