"""Degrees of at most 1 narrow the overlaps, and drop only what the state space would drop."""

import sympy_ruleops as ro
from sympy_ruleops._limits import limit, own_budget, work_left
from sympy_ruleops.algebra._operations import operator
from sympy_ruleops.graphs._degrees import DegreeBound
from sympy_ruleops.graphs._structure import ANY_COLOUR, WILDCARD, make_condition
from sympy_ruleops.rewriting._composition import bracket, observed_change
from sympy_ruleops.rewriting._restriction import Restriction, allows
from tests.random_cases import cases, text


def rules_of(x):
    return list(operator(x).layers.get(1, {}))


def random_degrees(draw):
    """One or two bounds, each on edges of one or two shapes."""

    def shape():
        label, ordered, arity = draw.choice(draw.kinds)
        ends = draw.shuffled([0, *[WILDCARD] * (arity - 1)])
        colours = draw.choices([ANY_COLOUR, *draw.palette], k=arity - 1)
        return make_condition(label, ordered, ends, colours)

    def bound():
        colours = draw.sample(draw.palette, draw.randint(1, len(draw.palette)))
        return DegreeBound(tuple(colours), tuple(sorted({shape(), shape()})), 1, False)

    return Restriction(degrees=tuple(bound() for _ in range(draw.randint(1, 2))))


def test_a_commutator_keeps_every_term_that_is_within_the_degrees():
    narrowed = 0
    for draw in cases(800):
        known = random_degrees(draw)
        span = draw.conditioned_rule() if draw.random() < 0.3 else draw.any_rule()
        side = draw.choice(span)
        pattern = side._replace(loose=frozenset()) if side.colours else draw.pattern()
        for o in rules_of(ro.observable(text(pattern))):
            for r in rules_of(ro.rule(text(span))):
                some, every = bracket(o, r, known.rigid_degrees), bracket(o, r)
                for term in {*some, *every}:
                    if allows(known, term):
                        assert some.get(term, 0) == every.get(term, 0), (o, r, known)
                narrowed += some != every
    assert narrowed > 10


def test_the_states_that_two_agents_share_do_not_multiply_their_overlaps():
    sites = [f"x{i}" for i in range(8)]
    ready = " ".join(x + "{p}" for x in sites)
    model = ro.loads(
        f"%agent: A(y {ready.replace('{p}', '{u p}')})\n%obs: 'n' |A({ready})|\n"
        "%init: 2 A()\nA(y[.]), A(y[.]) -> A(y[1]), A(y[1]) @ 1\n"
        f"'flip' A({ready}) -> A({ready.replace('p', 'u', 1)}) @ 1",
        "kappa",
    )
    (o,), (r,) = rules_of(model.observables["n"]), rules_of(model.rules["flip"])
    with own_budget():
        change = observed_change(o, r, degrees=model.state_space._restriction.rigid_degrees)
        assert limit("work") - work_left() < 200
    assert change == {r: -1}
    assert len(observed_change(o, r)) == 2**7
