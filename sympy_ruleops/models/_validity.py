"""The one check that a system, at values of its parameters, is a stochastic process.

Its initial counts are whole and not negative, its assumptions are not seen to fail, and no
reachable state has a negative rate or count. The last is evident for mass action and for rules
with positive rates. Otherwise it is proved from bounds, or a state at fault is searched for.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from enum import Enum, auto

from sympy import Expr

from sympy_ruleops._errors import RuleOpsError, note
from sympy_ruleops._messages import analysis
from sympy_ruleops.algebra._operations import operator
from sympy_ruleops.models._bounds import Bounds, has_decreasing_mass, has_finitely_many_states
from sympy_ruleops.models._complex_rates import by_placement
from sympy_ruleops.models._count_search import CountSearch
from sympy_ruleops.models._declarations import prove_degrees, unproved_assumptions
from sympy_ruleops.models._initial import check_count, initial_parts
from sympy_ruleops.models._jumps import JumpTable, check_endless_jumps, check_repeated_jumps
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import ReactionNetwork
from sympy_ruleops.models._parameters import in_own_symbols, label_errors, resolved, with_values
from sympy_ruleops.models._signs import (
    check_own_inputs,
    only_takes_cases_away,
    own_inputs_decide,
    seals_balance,
    signed_transitions,
    state_rates_are_valid,
    visits_all_graphs,
)
from sympy_ruleops.models._site_invariants import has_site_degrees, signature_of
from sympy_ruleops.models._system import System, check_copies
from sympy_ruleops.rewriting._parts import ABSENT

#: The evaluations of a rate that a search may take, and the work and depth of a search `nearby`.
_WORK, _NEARBY_WORK, _NEARBY_DEPTH = 2000, 300, 20


class Validity(Enum):
    """What is known of a system in which no fault was found."""

    PROVED = auto()
    #: The sign of a rate depends on a parameter or an initial count that has no value.
    DEPENDS_ON_SYMBOLS = auto()
    UNPROVED = auto()


def check_process(
    system: System,
    values: Mapping[str, Expr],
    *,
    start: Sequence[Expr] | None = None,
    nearby: bool = False,
) -> None:
    """Refuse a system that is no stochastic process at these values; note if that stays open.

    Parameters
    ----------
    system
        An evolution equation, which is checked with what it was derived from, or a model whose
        counts have none.
    values
        Parameters without one stay symbols. Then only what fails for all of them is refused.
    start
        Initial counts in place of the system's own.
    nearby
        Search only near the start, for a method that checks each state as it meets it.
    """
    if validity(system, values, start=start, nearby=nearby) is Validity.UNPROVED and not nearby:
        note(
            "this result assumes that no state that can be reached has a negative rate or count. "
            "None was found, but it was not proved. "
            + analysis("simulate")
            + " checks each state that it meets."
        )


def validity(
    system: System,
    values: Mapping[str, Expr],
    *,
    start: Sequence[Expr] | None = None,
    nearby: bool = False,
) -> Validity:
    """The verdict of `check_process`, without its note. A fault is raised, as it is there."""
    values = in_own_symbols(values, system.symbols)
    while start is None and isinstance(system._origin, type(system)):
        system = system._origin
    source, table = system._origin or system, system._jump_table()
    if table is not None:
        table = table._replace(start=table.start if start is None else tuple(start))
        _check_start(source, table, values)
    settled = False
    if isinstance(source, ReactionNetwork):
        source._check_rates(values)
        settled = all(reaction.mass_action for reaction in source.reactions)
    elif isinstance(source, Model):
        settled = _check_model(source, values, own_start=start is None)
    if settled:
        return Validity.PROVED
    verdict = Validity.UNPROVED
    if table is not None:
        table = table.at(values)
        check_endless_jumps(table, whole=isinstance(source, ReactionNetwork))
        verdict = _check_counts(table, nearby)
    # What is left open by counts alone is no cause for doubt, if the terms show the signs.
    is_open = verdict is not Validity.PROVED
    if is_open and isinstance(source, Model) and _terms_show_signs(source, values):
        return Validity.PROVED
    return verdict


def _terms_show_signs(model: Model, values: Mapping[str, Expr]) -> bool:
    declared = model._declared(values)
    return all(
        only_takes_cases_away(h, declared) or seals_balance(h, declared)
        for h in signed_transitions(declared).values()
    ) and state_rates_are_valid(declared)


def _check_start(source: System, table: JumpTable, values: Mapping[str, Expr]) -> None:
    if isinstance(source, Model):
        _check_initial_graph(source, values)
    for name, count in zip(table.names, table.start, strict=True):
        value = with_values(count, values)
        with label_errors("init", name):
            if isinstance(source, ReactionNetwork):
                check_copies(value)
            elif isinstance(source, Model):
                check_count(value, source.observables[name])
            if value.is_number and not value.is_Rational:
                raise RuleOpsError(f"expected a whole number or a fraction, but got {value}.")


def _check_initial_graph(model: Model, values: Mapping[str, Expr]) -> None:
    if not isinstance(model.init, Mapping):
        return
    for key, amount in model.init.items():
        if isinstance(key, str):
            with label_errors("init", key):
                check_count(with_values(amount, values), model.observables[key])
        else:
            with label_errors("init", None):
                check_copies(with_values(amount, values))


def _check_model(model: Model, values: Mapping[str, Expr], own_start: bool) -> bool:
    """Whether the model is seen to be valid. Raises if it is seen not to be."""
    declared = model._declared(values)
    if own_start:
        _check_initial_graph(model, values)
    else:
        declared = declared._replace(init=None)
    # The constructor has made these checks at the model's own values.
    if values != resolved(model.params):
        check_own_inputs(declared)
        prove_degrees(declared)
        if model.assume or model.forbid:
            unproved_assumptions(declared)
    if not initial_parts(declared.init):
        return False
    is_evident = own_inputs_decide(declared) and state_rates_are_valid(declared)
    return is_evident or visits_all_graphs(declared)


def _check_counts(table: JumpTable, nearby: bool) -> Validity:
    """Judge the rows whose sign does not depend on symbols. Raises at a faulty state."""
    shown = [i for i, count in enumerate(table.start) if count.is_Rational]
    known = table.known_part()
    bounds = Bounds(known)
    is_valid = bounds.proves_validity()
    if not is_valid:
        search = CountSearch(bounds, shown)
        is_valid = (
            search.visits_all(_NEARBY_WORK, _NEARBY_DEPTH) if nearby else search.visits_all(_WORK)
        )
    if len(known.rows) < len(table.rows):
        check_repeated_jumps(table)
        return Validity.DEPENDS_ON_SYMBOLS
    return Validity.PROVED if is_valid else Validity.UNPROVED


def is_finite(system: System, values: Mapping[str, Expr]) -> bool:
    """Whether a valid system is seen to reach only finitely many states. False proves nothing."""
    source, table = system._origin or system, system._jump_table()
    if isinstance(source, Model) and has_decreasing_mass(_changes_of_size(source, values)):
        return True
    return table is not None and has_finitely_many_states(table.at(values))


def _changes_of_size(model: Model, values: Mapping[str, Expr]) -> list[list[int]]:
    """For each rule, the change in the number of vertices of each colour and edges of each kind.

    A deletion with `*` may remove further edges, so for edges this is an upper bound. Agents have
    a fixed number of sites, so their edges are left out: there are finitely many if the agents are.
    """
    changes, space = [], model.state_space
    signature = signature_of(space)
    has_sites = signature is not None and has_site_degrees(space, signature)
    for h in (case for x in model.rules.values() for case in by_placement(x).values()):
        for rule, coefficients in operator(h).coefficients().items():
            rate = with_values(sum(coefficients), values)
            if not rate.is_nonpositive:
                fates, (before, after), _ = rule._diagram
                if has_sites:
                    before = after = ()
                change = Counter[object]([new for _, new in fates] + [e[:2] for e in after])
                change.subtract([old for old, _ in fates] + [e[:2] for e in before])
                del change[ABSENT]
                changes.append(change)
    kinds = list(dict.fromkeys(kind for change in changes for kind in change))
    return [[change[kind] for kind in kinds] for change in changes]
