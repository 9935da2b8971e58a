"""Reading the argument `degree`: one value for all places, or a value for each kind of edge."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

from sympy import Expr, Symbol, oo

from sympy_ruleops._errors import RuleOpsError
from sympy_ruleops._messages import argument
from sympy_ruleops._parsing import Excerpt
from sympy_ruleops.algebra._arithmetic import Scope
from sympy_ruleops.algebra._degrees import as_degree
from sympy_ruleops.algebra._scalars import exact
from sympy_ruleops.moments._places import Place, places_of
from sympy_ruleops.moments._wiring import Wiring

#: A number, `oo`, an expression, or text such as a parameter's name.
OneDegree: TypeAlias = float | Expr | str
#: One value, or values by label or by shape: {"work": 4, "a:A <- _": 2}, or "work=4, a:A <- _=2".
DegreeLike: TypeAlias = OneDegree | Mapping[str, OneDegree]

_ENTRY = re.compile(r"([^=]*)=([^=,;]+)(?:[,;]\s*|$)")


class GivenDegree(NamedTuple):
    """The degree that the user fixed at each of some places."""

    places: frozenset[Place]
    #: Empty if it holds for every colour.
    colours: tuple[str, ...]
    value: Expr
    #: Whether it was one value for the whole graph.
    is_blanket: bool = False


def read_degrees(degree: DegreeLike | None, wiring: Wiring) -> list[GivenDegree]:
    """The user's degrees, the most particular first."""
    if degree is None:
        return []
    if isinstance(degree, str) and "=" in degree:
        if _ENTRY.sub("", degree):
            raise RuleOpsError(
                argument("degree") + f" must be one value, or read like 'x=3, y=4', not '{degree}'."
            )
        degree = dict(_ENTRY.findall(degree))
    if not isinstance(degree, Mapping):
        places = frozenset(places_of(wiring.kinds))
        return [GivenDegree(places, (), _value(degree, wiring), is_blanket=True)]
    given = [GivenDegree(*_key(key, wiring), _value(x, wiring)) for key, x in degree.items()]
    return sorted(given, key=lambda x: (not x.colours, len(x.colours), len(x.places)))


def _key(key: object, wiring: Wiring) -> tuple[frozenset[Place], tuple[str, ...]]:
    """The places and the colours that a label, or a shape as in a `degree` line, stands for."""
    places, text = places_of(wiring.kinds), str(key).strip()
    labelled = frozenset(place for place in places if place.kind[0] == text)
    if labelled:
        return labelled, ()
    if re.search(r"\b_\b", text):
        line = as_degree(f"{{{text.strip('{}')}}} = 0", Scope({}, quote=None))
        named = frozenset(place for place in places if place.shape in line.shapes)
        colours = tuple(filter(None, line.colours))
        if len(named) == len(line.shapes) == 1 and set(colours) <= set(wiring.colours):
            return named, colours
    raise RuleOpsError(
        argument("degree") + f" names '{text}', which is no label or single end of an edge at a "
        f"vertex of this model. The ends are: {', '.join(map(str, places)) or 'none'}."
    )


def _value(degree: OneDegree, wiring: Wiring) -> Expr:
    symbols = wiring.model.symbols
    text = degree.strip() if isinstance(degree, str) else None
    is_infinite = degree is oo or (isinstance(degree, float) and degree == float("inf"))
    if is_infinite or (text not in symbols and text in ("oo", "inf", "infinity")):
        return oo
    if text is None:
        value = exact(degree)
    else:
        remedy = " Make it a parameter of the model, or give a SymPy Symbol."
        value = Scope(dict(symbols), quote=None, remedy=remedy).read(Excerpt.of(text, "<degree>"))
    if value.is_number and not value.is_positive:
        raise RuleOpsError(f"the degree must be positive, not {degree}.")
    # A symbol with the name of a parameter is that parameter, whatever its assumptions.
    return value.xreplace({s: symbols.get(s.name, s) for s in value.atoms(Symbol)})
