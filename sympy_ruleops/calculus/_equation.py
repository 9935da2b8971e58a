"""`EvolutionEquation`: the counts as a Markov chain, and its equation for the moments."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import sympy
from sympy import Add, Expr, S, Symbol

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._frozen import FrozenDict
from sympy_ruleops._names import primed
from sympy_ruleops.algebra._chart import Chart, linear_forms
from sympy_ruleops.algebra._operations import terms
from sympy_ruleops.algebra._scalars import exact, factored_terms, summands, to_python, to_sympy
from sympy_ruleops.algebra._state_space import Identity
from sympy_ruleops.calculus._conversion import Conversion
from sympy_ruleops.calculus._differential import from_polynomial
from sympy_ruleops.calculus._pde import PDE
from sympy_ruleops.calculus._summands import Derivation, Summand
from sympy_ruleops.graphs._graph import Graph
from sympy_ruleops.graphs._sites._signature import Signature
from sympy_ruleops.models._conservation import conservation_laws, fixed_rate
from sympy_ruleops.models._initial import initial_parts
from sympy_ruleops.models._jumps import Jump, JumpTable, Row
from sympy_ruleops.models._model import Model
from sympy_ruleops.models._network import NO_OTHER_START, ReactionNetwork
from sympy_ruleops.models._parameters import (
    Formula,
    Formulas,
    GivenParameters,
    Parameters,
    check_rate,
    label_errors,
    name_of,
    parameter,
    resolved,
    with_values,
)
from sympy_ruleops.models._rates import is_polynomial_in
from sympy_ruleops.models._system import System, initial_counts, name_items


class Idle(NamedTuple):
    """What is known of an equation's steps that change no count, which its jumps leave out.

    Their rate is that of the `source` plus `rate`, with the `images` put in for the counts of the
    source. An image has a `Dummy` for what the equation's own counts do not determine.
    """

    source: System | None = None
    rate: Expr = S.Zero
    images: Mapping[Expr, Expr] = FrozenDict({})
    #: The rules that were left out of the source, since the counts do not give their rates.
    omitted: tuple[str, ...] = ()


class EvolutionEquation(System):
    """Counts that jump at rates that depend on the counts alone. Immutable.

    `evolution_equation` derives one. It is the equation dM/dt = D M for the exponential moment
    generating function M, with D the sum over the jumps of (e^(lambda . jump) - 1) rate(d/dlambda).

    Parameters
    ----------
    names
        The names of the counts.
    jumps
        ``{change of each count: rate}``. A rate is an expression, or text, in the counts and the
        parameters.
    observables
        Further quantities of interest, as ``{name: expression in the counts}``.
    params
        The parameters, as a list of names or as ``{name: value or None}``.
    init
        ``{name: initial count}``, for those that are known.
    assumptions
        The model's unproved `assume` claims, which are printed with the equation.

    Attributes
    ----------
    names, jumps, observables, init, assumptions
        As given, with text read into expressions. Jumps that do nothing are left out, but they
        still count as steps.
    params, symbols
        The value (or None) and the symbol of each parameter, by name.

    Raises
    ------
    RuleOpsError
        If a name is repeated, a jump is not a tuple of one rational for each count, or a constant
        rate is negative.

    Notes
    -----
    This is the equation of the Combinatorial Conversion Theorem, in Section 4 of the paper.

    Examples
    --------
    >>> decay = EvolutionEquation(["X"], {(-1,): "k * X"}, params=["k"], init={"X": 3})
    >>> decay.jumps
    {(-1,): X*k}
    >>> decay.operator
    k*(exp(-lambda_X) - 1)*Partial(lambda_X)
    """

    _fields = ("names", "jumps", "observables", "params", "init")
    _notes = ("assumptions",)
    names: tuple[str, ...]
    jumps: Mapping[Jump, Expr]
    observables: Mapping[str, Expr]
    init: Mapping[str, Expr]
    #: The jumps rule by rule, for a model whose rates depend on its observables.
    _rows: tuple[Row, ...] | None = None
    #: None only in an old pickle.
    _idle: Idle | None = None

    def __init__(
        self,
        names: Sequence[str | Expr],
        jumps: Mapping[Jump, Formula],
        observables: Formulas | Iterable[Formula] | Formula | None = None,
        *,
        params: GivenParameters | None = None,
        init: Formulas | None = None,
        assumptions: Iterable[Identity] = (),
    ) -> None:
        counts = {name: Symbol(name) for name in map(name_of, names)}
        if len(counts) < len(names):
            raise RuleOpsError("the names of the counts must differ.")
        derived = name_items(observables, "O_")
        given = [*jumps.values(), *derived.values(), *(init or {}).values()]
        parameters = Parameters(params, given, [*counts, *derived])
        table, idle = {}, Idle()
        for i, (jump, rate) in enumerate(jumps.items()):
            with label_errors("jump", i):
                changes = _changes(jump, len(counts))
                value = parameters.scalar(rate, f"jump {i + 1}", counts)
                if not any(s.name in counts for s in value.free_symbols):
                    check_rate(value, {})
                if not any(changes):
                    idle = Idle(rate=value)
                elif value != 0:
                    table[changes] = value
        self._finish(
            parameters,
            _idle=idle,
            names=tuple(counts),
            assumptions=tuple(assumptions),
            jumps=FrozenDict(table),
            observables=FrozenDict(
                {n: parameters.scalar(x, n, counts) for n, x in derived.items()}
            ),
            init=FrozenDict(initial_counts(init or {}, counts, parameters)),
        )

    def _derived_from(self, origin: System | None, rows: tuple[Row, ...] | None = None) -> Self:
        vars(self).update(_origin=origin, _rows=rows)
        return self

    def _with_idle(self, idle: Idle | None) -> Self:
        vars(self).update(_idle=idle)
        return self

    def replace(self, **changes: object) -> Self:
        """Return a copy with other values for some arguments of the constructor.

        Parameters
        ----------
        **changes
            New arguments, by name. Parameters that ``params`` does not mention keep their values.

        Returns
        -------
        EvolutionEquation
            The copy, checked like a new equation.

        Raises
        ------
        RuleOpsError
            If there is no such argument, or the constructor refuses the result. Another ``init``
            is refused if the jumps were derived from the initial state, as for a Kappa model,
            or from an ``assume`` that it breaks.

        Examples
        --------
        >>> decay = evolution_equation(ReactionNetwork("X -> 0 @ k"))
        >>> decay.replace(params={"k": 2}).params
        {'k': 2}
        """
        same_counts = {"params", "observables"}
        if isinstance(self._origin, ReactionNetwork):
            same_counts.add("init")
        origin = self._origin if changes.keys() <= same_counts else None
        copy = super().replace(**changes)._derived_from(origin, self._rows if origin else None)
        if "jumps" in changes:
            return copy
        if "init" in changes:
            self._check_assumed_counts(copy)
        idle = self._idle or Idle(self._origin)
        if copy.names != self.names:
            idle = Idle(self, images=dict(zip(self.counts, copy.counts, strict=False)))
        return copy._with_idle(idle)

    def _check_assumed_counts(self, copy: EvolutionEquation) -> None:
        """Refuse the initial counts of a copy if they break an `assume` that is in the rates."""
        model = _source_model(self)
        if model is None or not model.state_space.assume or self.names != tuple(model.observables):
            return
        forms, values = linear_forms(model.observables), resolved(copy.params)
        chart = Chart(forms, model.state_space)
        start = dict(zip(self.counts, copy._start.values(), strict=False))
        for x, value in start.items():
            implied = chart.express(forms[x.name])
            gap = with_values(implied.xreplace(start) - value, values).expand()
            if gap.is_number and gap != 0 and _rates_use_assume(model):
                raise RuleOpsError(
                    f"this init breaks {x} = {implied}, which the model assumes and which is "
                    "written into the rates. Change the model's init and its 'assume' together, "
                    "and derive the equation again."
                )

    @property
    def _is_complete(self) -> bool:
        """False if it comes from a network that has only the reactions of its own initial state."""
        source = self._origin or (self._idle.source if self._idle else None)
        if isinstance(source, EvolutionEquation):
            return source._is_complete
        return not isinstance(source, ReactionNetwork) or source.is_complete

    def _check_changes(self, changes: Mapping[str, object]) -> None:
        if "init" not in changes:
            return
        if "jumps" not in changes and changes["init"] != self.init and initial_mixture(self):
            raise RuleOpsError(
                "this equation of a Kappa model cannot take another init: its conserved totals, "
                "and the patterns that never occur, come from the model's initial mixture. "
                "Use evolution_equation(model.replace(init=...))."
            )
        if self._is_complete:
            return
        # Counts may be left out, as when conserved ones are put in.
        names: Any = changes.get("names", self.names)
        if changes["init"] != {name: n for name, n in self.init.items() if name in names}:
            raise RuleOpsError(NO_OTHER_START)

    def __getstate__(self) -> dict[str, Any]:
        private = {"_origin": self._origin, "_rows": self._rows, "_idle": self._idle}
        return super().__getstate__() | private

    def _jump_table(self) -> JumpTable:
        origin, unsigned = self._origin, list[int]()
        if isinstance(origin, ReactionNetwork):
            # Reaction by reaction, since one may hide the negative rate of another.
            rows = [row for row in origin._rows() if any(row.jump)]
            unsigned = list(range(len(self.names)))
        elif self._rows is not None:
            rows = list(self._rows)
        else:
            rows = [
                Row(j, rate, f"the jump {self._jump_text(j)}") for j, rate in self.jumps.items()
            ]
        if isinstance(origin, Model):
            weights = [terms(origin.observables[name]).values() for name in self.names]
            unsigned = [i for i, own in enumerate(weights) if all(c > 0 for c in own)]
        return JumpTable(self.names, tuple(rows), tuple(self._start.values()), tuple(unsigned))

    def _own(self, name: str) -> Expr:
        """The symbol of this name, primed if the user's system has taken the name."""
        return Symbol(primed(name, self.params, self.names, self.observables))

    @property
    def counts(self) -> tuple[Expr, ...]:
        """The symbols of the counts, in the order of `names`."""
        return tuple(map(Symbol, self.names))

    @property
    def t(self) -> Expr:
        """The symbol for time: ``t``, or ``tprime`` if the system has its own ``t``."""
        return self._own("t")

    @property
    def lambdas(self) -> tuple[Expr, ...]:
        """The symbols ``lambda_NAME``, in the order of `names`."""
        return tuple(self._own(f"lambda_{name}") for name in self.names)

    @property
    def xs(self) -> tuple[Expr, ...]:
        """The symbols ``x_NAME`` of the probability generating function."""
        return tuple(self._own(f"x_{name}") for name in self.names)

    @cached_property
    def _laws(self) -> dict[Expr, Expr]:
        return conservation_laws(self.counts, self.jumps)

    @property
    def conserved(self) -> tuple[Expr, ...]:
        """A basis of the linear combinations of the counts that no jump changes."""
        return tuple(self._laws.values())

    @property
    def _start(self) -> dict[Expr, Expr]:
        """The initial value of each count; the symbol N_NAME where none is given."""
        return {
            Symbol(name): self.init.get(name, parameter(self._own(f"N_{name}").name))
            for name in self.names
        }

    def _fixed_jumps(self, laws: Mapping[Expr, Expr]) -> dict[Jump, Expr]:
        start = self._start
        return {jump: fixed_rate(rate, laws, start) for jump, rate in self.jumps.items()}

    def fix_conserved(self) -> EvolutionEquation:
        """Put the initial values of the conserved quantities into the rates.

        Returns
        -------
        EvolutionEquation
            A count that never changes has left `names`, and is a constant in `observables`. An
            initial count that is needed and was not given is a new parameter, ``N_NAME``.

        Notes
        -----
        The voter model in Section 6 of the paper is solved with its numbers of vertices fixed.

        Examples
        --------
        >>> catalysed = ReactionNetwork("E + X -> E @ k", init={"E": 2, "X": 5})
        >>> evolution_equation(catalysed).fix_conserved().jumps
        {(-1,): 2*X*k}
        """
        start = self._start
        constant = {x: start[x] for x, law in self._laws.items() if law == x}
        kept = [i for i, x in enumerate(self.counts) if x not in constant]
        jumps = self._fixed_jumps(self._laws)
        observables = {name: x.xreplace(constant) for name, x in self.observables.items()}
        used = {s for rate in jumps.values() for s in rate.free_symbols}
        fixed = self.replace(
            names=[self.names[i] for i in kept],
            jumps={tuple(jump[i] for i in kept): rate for jump, rate in jumps.items()},
            observables={x.name: value for x, value in constant.items()} | observables,
            init={
                x.name: value
                for x, value in start.items()
                if x not in constant and (x.name in self.init or value in used)
            },
        )
        return fixed._derived_from(self)._with_idle(Idle(self, images=constant))

    @property
    def M(self) -> Expr:
        """The unknown of the PDE: the exponential moment generating function."""
        return sympy.Function(self._own("M").name)(self.t, *self.lambdas)

    def _require_polynomial(
        self,
        so: str = "no differential operator gives it. The table of jumps (.jumps) is exact.",
    ) -> None:
        for jump, rate in self.jumps.items():
            if not is_polynomial_in(rate, self.names):
                raise RuleOpsError(
                    f"the jump {self._jump_text(jump)} has the rate {rate}, which is not a "
                    f"polynomial in the counts, so " + so
                )

    def _jump_text(self, jump: Jump) -> str:
        changes = zip(self.names, jump, strict=True)
        return ", ".join(f"{name} {'+' if n > 0 else '-'} {abs(n)}" for name, n in changes if n)

    @cached_property
    def _summands(self) -> list[Summand]:
        self._require_polynomial()
        derivations = dict(zip(self.counts, map(Derivation, self.lambdas), strict=True))
        return [
            Summand(rate, sympy.exp(dot(jump, self.lambdas)) - 1, shape.xreplace(derivations))
            for jump, total in self.jumps.items()
            for rate, shape in _as_written(total, set(self.counts))
        ]

    @cached_property
    def operator(self) -> Expr:
        """D, a `DifferentialOperator` in the symbols ``lambda_NAME``."""
        total = Add(*[sympy.Mul(*summand) for summand in self._summands])
        return from_polynomial(total, {Derivation(x): x for x in self.lambdas})

    @cached_property
    def pde(self) -> sympy.Eq:
        """dM/dt = D M, as a SymPy `Eq`."""
        variables, M = {Derivation(x): x for x in self.lambdas}, self.M
        right = []
        for rate, function, derivatives in self._summands:
            operator = from_polynomial(derivatives, variables)
            right.append(
                rate * function * (operator * M if operator.is_commutative else operator(M))
            )
        pde = sympy.Basic.__new__(PDE, M.diff(self.t), Add(*right))
        pde._equation = self
        return pde

    def _description(self) -> Any:
        from sympy_ruleops.printing._kinds._equations import describe_equation

        return describe_equation(self)

    @property
    def _is_polynomial(self) -> bool:
        return all(is_polynomial_in(rate, self.names) for rate in self.jumps.values())

    def _content(self) -> tuple[Any, ...]:
        names, jumps, *others = super()._content()
        return names, {jump: set(summands(rate)) for jump, rate in jumps.items()}, *others


def _changes(jump: Any, size: int) -> Jump:
    if isinstance(jump, tuple) and len(jump) == size:
        if set(map(type, jump)) <= {int}:
            return jump
        if all(exact(n).is_Rational for n in jump):
            return tuple(to_python(exact(n)) for n in jump)
    raise RuleOpsError(f"expected a tuple of {size} rational changes, but got {jump}.")


def _as_written(rate: Expr, counts: set[Expr]) -> list[tuple[Expr, Expr]]:
    """Like `factored_terms`, but a long falling factorial is not expanded and factored again."""
    constant, shape = rate.as_independent(*counts, as_Add=False)
    if shape.is_Mul and shape.free_symbols <= counts:
        return [(constant, shape)]
    return factored_terms(rate, counts)


def dot(jump: Jump, symbols: Sequence[Expr]) -> Expr:
    return Add(*[to_sympy(n) * symbol for n, symbol in zip(jump, symbols, strict=True) if n])


def _rates_use_assume(model: Model) -> bool:
    """Whether the model's jumps are different, or not closed, without its `assume` lines."""
    try:
        return Conversion(model.replace(assume=())).jumps() != Conversion(model).jumps()
    except RuleOpsError:
        return True


def _source_model(system: System) -> Model | None:
    """The graph model that a system is, or from which it was derived."""
    source: System | None = system
    while isinstance(source, EvolutionEquation):
        source = source._origin or (source._idle.source if source._idle else None)
    return source if isinstance(source, Model) else None


def initial_mixture(system: System) -> list[Graph]:
    """The parts of the mixture that a Kappa model's equations rest on; none for other systems."""
    if (source := _source_model(system)) is None:
        return []
    palette = source.state_space._palette
    if not (palette and Signature.of(palette.colours)):
        return []
    return list(initial_parts(source.init) or ())
