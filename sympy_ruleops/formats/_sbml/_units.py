"""How many particles one unit of substance holds."""

from __future__ import annotations

from typing import Any

from sympy import Expr, Pow, S

from sympy_ruleops._errors import RuleOpsError, note
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.algebra._arithmetic import Scope, read_number
from sympy_ruleops.algebra._scalars import exact, guarded
from sympy_ruleops.formats._sbml._document import at, libsbml
from sympy_ruleops.formats._sbml._math import AVOGADRO, number

REMEDY = "Give system_size (--system-size), the number of particles in one unit of substance"


def particles_per_unit(model: Any, file: str, given: Any) -> Expr:
    default = model.getSubstanceUnits() if model.getLevel() > 2 else "substance"
    uses = [(s, s.getSubstanceUnits() or default) for s in model.getListOfSpecies()]
    uses.append((model, model.getExtentUnits() if model.getLevel() > 2 else default))
    for reaction in model.getListOfReactions():
        law = reaction.getKineticLaw()
        if law is not None and law.isSetSubstanceUnits():
            uses.append((law, law.getSubstanceUnits()))
        if law is not None and law.getTimeUnits() not in ("", "time"):
            with at(file, law):
                raise RuleOpsError("a kinetic law with time units of its own is not supported.")
    found: set[tuple[Expr, str]] = set()
    for element, name in uses:
        with at(file, element):
            if name:
                found.add(_unit(model, name))
            if len(found) > 1:
                raise RuleOpsError(
                    "mixed substance units are not supported. Give all species and reactions one."
                )
    if given is not None:
        return _checked(given)
    size, kind = found.pop() if found else (S.One, "")
    if kind in ("item", "dimensionless"):
        return size
    if not kind or all(n == "substance" and not model.getUnitDefinition(n) for _, n in uses):
        note(f"{file} names no unit of substance, so amounts are read as counts. {REMEDY}, if not.")
        return S.One
    physical = f" (physically {(size * AVOGADRO).evalf(4):.3e})" if kind == "mole" else ""
    with at(file, uses[0][0]):
        raise RuleOpsError(f"substance is measured in {kind}s, not counted. {REMEDY}{physical}.")


def _unit(model: Any, name: str) -> tuple[Expr, str]:
    """A unit as a multiple of a base unit."""
    definition = model.getUnitDefinition(name)
    if definition is None:
        return S.One, "mole" if name == "substance" else name
    size, kinds = S.One, []
    for unit in definition.getListOfUnits():
        power, kind = (
            number(unit.getExponentAsDouble()),
            libsbml().UnitKind_toString(unit.getKind()),
        )
        factor = number(unit.getMultiplier()) * read_number(f"1e{unit.getScale()}")
        size *= guarded(Pow, factor, power)
        kinds.append(kind if power == 1 else f"{kind}^{power}")
    if not size.is_positive:
        raise RuleOpsError(f"the unit '{name}' must have a positive size.")
    return size, " ".join(sorted(set(kinds) - {"dimensionless"})) or "item"


def _checked(given: Any) -> Expr:
    if isinstance(given, str):
        given = Scope({}, quote=None).read(Excerpt.of(given, "<system size>"))
    size = exact(given)
    if not (size.is_number and size.is_positive):
        raise RuleOpsError(f"the system size must be a positive number, not {size}.")
    return size
