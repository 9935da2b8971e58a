"""Combinatorial conversion: the jumps of the counts and their rates, or why there are none.

Each verdict is proved. Closed: h is split into eigenvectors whose jump closures are polynomials
in the observables. Not closed: the jump closure of one repeated commutator is no such polynomial.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import cache, cached_property
from typing import NamedTuple, TypeVar

from sympy import Add, Dummy, Expr

from sympy_ruleops._errors import LimitError, NotClosedError
from sympy_ruleops._limits import exceeded, limit, metered
from sympy_ruleops._messages import Message, is_given, joined_lines, message_of
from sympy_ruleops._names import fresh, numbered, unused
from sympy_ruleops.algebra._chart import Chart, linear_forms, motifs_in
from sympy_ruleops.algebra._scalars import summands
from sympy_ruleops.algebra._writing import kappa_name, observe_statement
from sympy_ruleops.calculus._adjoint import Growing, eigenparts, undecided
from sympy_ruleops.models._initial import Initial, initial_parts
from sympy_ruleops.models._jumps import Jump
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._rate_bounds import MatchedRate
from sympy_ruleops.models._rates import observables_in, rated_rules
from sympy_ruleops.rewriting._motifs import Motif
from sympy_ruleops.rewriting._relations import opened
from sympy_ruleops.rewriting._sums import Sum, closure, extend

Key = TypeVar("Key", bound=Hashable)
_MOTIFS_SHOWN = 12


class Piece(NamedTuple):
    """A rate times a rational sum of rules, and the transition that it comes from."""

    transition: str
    rate: Expr
    rules: Sum


class Conversion:
    """The derivation of the jumps of one model, for its own observables or for others."""

    def __init__(self, model: Model, observables: Mapping[str, Expr] | None = None) -> None:
        self.space, forms = model.state_space, linear_forms(observables or model.observables)
        self.forms = {name: self.space._kept(form) for name, form in forms.items()}
        self.chart = Chart(self.forms, self.space)
        self._init = model.init
        self.pieces = [
            Piece(name, rate, self.space._kept(rules))
            for name, h in model._plain_rules.items()
            for rate, rules in rated_rules(h, model.observables)
        ]
        #: The rates that may have no value in a state without a match. No other rate can cancel
        #: what their matches need, so each gets a symbol of its own while that is judged.
        self._stand_ins = {
            piece.rate: Dummy()
            for piece in self.pieces
            if observables_in(piece.rate, model._rate_observables)
            and not MatchedRate(piece.rate, {}, model.observables).is_always_defined()
        }
        #: After `jumps`: the parts h_eta from which they come.
        self.found_parts: dict[Jump, list[Piece]] = {}
        self.growing: dict[str, list[str]] = {}
        #: After a `NotClosedError`: the rates that showed it.
        self.open_rates: list[Expr] = []

    @cached_property
    def _opened(self) -> dict[str, Sum]:
        """The observables in the form in which commutators are taken."""
        return {name: opened(self.space._restriction, form) for name, form in self.forms.items()}

    def jumps(self) -> dict[Jump, Expr]:
        """The rate of each jump of the counts. Raises `NotClosedError` or `UndecidedError`.

        If rates depend on observables, `StateJumps` makes the formulas from `found_parts`.
        """
        try:
            return self.jumps_within_limits()
        except NotClosedError as error:
            point_to_inference(error, self._init)
            raise
        except LimitError as error:
            raise point_to_inference(undecided(error, self.growing), self._init) from None

    def jumps_within_limits(self) -> dict[Jump, Expr]:
        """Like `jumps`, but a limit that is reached raises its own `LimitError`."""
        with metered(self.allowance(sum(map(len, self.forms.values())))):
            parts = self.found_parts = self.parts()
            return self.rates({jump: pieces for jump, pieces in parts.items() if any(jump)})

    def allowance(self, motifs: int) -> int:
        """The ordinary work for observables of so many motifs. Only what is beyond is limited."""
        return 100 * motifs * sum(len(p.rules) for p in self.pieces)

    def parts(self) -> dict[Jump, list[Piece]]:
        """The parts h_eta, by jump.

        Commutators are taken one order deeper at a time. At each order that still brings new
        rules, their jump closure is tested, since it may prove that the observables are not closed.
        """
        for depth in range(1, limit("ad_order") + 1):
            parts: dict[Jump, list[Piece]] = {}
            try:
                for piece in self.pieces:
                    for jump, part in eigenparts(
                        piece.rules, [*self._opened.values()], depth, self.space._bracket
                    ).items():
                        parts.setdefault(jump, []).append(piece._replace(rules=part))
            except Growing as growing:
                self.growing = {piece.transition: growing.motifs}
                self.rates(self.commutators(depth))
            else:
                return parts
        raise exceeded("ad_order", "the growth of motifs")

    def commutators(self, order: int) -> dict[str, list[Piece]]:
        """ad^order h, for each observable."""
        return {name: self.commutator(name, order) for name in self.forms}

    def commutator(self, name: str, order: int) -> list[Piece]:
        """ad^order h, for one observable."""
        form, pieces = self._opened[name], self.pieces
        for _ in range(order):
            pieces = [p._replace(rules=extend(self.space._bracket, form, p.rules)) for p in pieces]
        return pieces

    def rates(self, groups: Mapping[Key, Iterable[Piece]]) -> dict[Key, Expr]:
        """The jump closure of each group of pieces, as a polynomial in the observables.

        Raises `NotClosedError` if one needs a motif that the observables do not determine.
        """
        rates, missing = {}, dict[str, set[Expr]]()
        for key, pieces in groups.items():
            own = [
                (p.transition, self._stand_ins.get(p.rate, p.rate) * term)
                for p in pieces
                for term in Add.make_args(self.chart.express(closure(p.rules)))
            ]
            # Judged on the total: what one transition lacks, another may cancel.
            rates[key] = Add(*summands(Add(*[rate for _, rate in own])))
            needed = set(motifs_in(rates[key]))
            if not needed:
                continue
            for transition, term in own:
                if lacking := needed & term.free_symbols:
                    missing.setdefault(transition, set()).update(lacking)
        if missing:
            self.open_rates = list(rates.values())
            order = dict.fromkeys(piece.transition for piece in self.pieces)
            raise _not_closed(
                {
                    t: [m.observable for m in motifs_in(Add(*missing[t]))]
                    for t in order
                    if t in missing
                },
                self.forms,
                bool(self.growing),
            )
        return {key: rate for key, rate in rates.items() if rate != 0}


def point_to_inference(error: NotClosedError, init: Initial) -> NotClosedError:
    """Add to the error that its motifs may never occur, if there is a graph from which to tell."""
    if initial_parts(init) and not is_given("--infer"):
        finder = Message("infer_state_space (--infer)", shell="--infer")
        advice = "If only some graphs can occur, " + finder + " may find the declarations needed."
        error.args = (joined_lines([message_of(error), advice]),)
    return error


def _not_closed(
    missing: dict[str, list[Expr]], taken: Iterable[str], grows: bool
) -> NotClosedError:
    lines, names = ["the observables are not closed."], dict[Expr, str]()
    taken = set(taken)
    plain_names = unused(numbered("motif_"), taken)
    for transition, motifs in missing.items():
        lines.append(f"The transition '{transition}' needs:")
        comment = "//" if any(motif._rule._has_agents for motif in motifs) else "#"
        for motif in motifs[:_MOTIFS_SHOWN]:
            if motif in names:
                lines.append(f"    {comment} {names[motif]}, above")
            else:
                stem = kappa_name(motif._rule)
                names[motif] = fresh(stem, {*taken, *names.values()}) if stem else next(plain_names)
                lines.append("    " + observe_statement(names[motif], motif))
        if len(motifs) > _MOTIFS_SHOWN:
            where = Message(", in the error's .motifs", shell="")
            lines.append(f"    {comment} and {len(motifs) - _MOTIFS_SHOWN} more" + where)
    closer = Message("find_closure (derive --close)", shell="'sympy-ruleops derive --close'")
    lines.append("Add them to the observables, or let " + closer + " do it.")
    if grows:
        lines.append("They may need larger ones in turn. Forbid those that can never occur.")
        lines.append("If a vertex has a fixed or bounded number of edges, declare its 'degree'.")
    text_of = cache(Motif.of)
    texts = {name: [text_of(x._rule) for x in motifs] for name, motifs in missing.items()}
    return NotClosedError(joined_lines(lines), texts)
