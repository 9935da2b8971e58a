"""Conditions on the signs of formulas, in as few inequalities as can be seen cheaply."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import sympy
from sympy import Add, Dummy, Expr, Mul, S
from sympy.logic.boolalg import Boolean

from sympy_ruleops.moments._steady._short import tidy
from sympy_ruleops.moments._steady._small_algebra import NoSmallFormula


def _known_sign(expr: Expr) -> int | None:
    """The sign for all positive values of the parameters, where the expression is real."""
    positive = {x: Dummy(positive=True) for x in expr.free_symbols if x.is_nonnegative}
    positive |= {x: Dummy(positive=True) for x in _radicals(expr)}
    generic = expr.xreplace(positive)
    if generic.is_positive:
        return 1
    return -1 if generic.is_negative else None


def _radicals(expr: Expr) -> list[Expr]:
    return [x for x in expr.atoms(sympy.Pow) if x.exp == S.Half and x.free_symbols]


def _with_same_sign(expr: Expr) -> Expr:
    """The factors of an expression that decide its sign."""
    sign, kept = 1, []
    for factor in Mul.make_args(tidy(expr)):
        base, power = factor.as_base_exp()
        if factor == 0:
            return S.Zero
        if known := _known_sign(factor):
            sign *= known
        elif power.is_odd:
            kept.append(_without_radical(base))
        elif not power.is_even:
            kept.append(factor)
    # Two factors may have come to the same one, once their radicals are gone.
    powers = [x.as_base_exp() for x in Mul.make_args(Mul(*kept))]
    return sign * Mul(*[base ** (n % 2 if n.is_Integer else n) for base, n in powers])


def _without_radical(expr: Expr) -> Expr:
    """For a + b sqrt(d), a rational function of the same sign if there is one."""
    radicals, root = _radicals(expr), Dummy()
    if len(radicals) != 1:
        return expr
    a, rest = expr.xreplace({radicals[0]: root}).expand().as_independent(root, as_Add=True)
    b = (rest / root).expand()
    if b.has(root):
        return expr
    # If d divides a, the sum is sqrt(d) times a shorter one.
    if a != 0 and (share := tidy(a / radicals[0].base)).is_polynomial():
        return _with_same_sign(b + share * radicals[0])
    norm = tidy(a**2 - b**2 * radicals[0].base)
    if larger := _known_sign(norm):
        return _with_same_sign(a if larger > 0 else b)
    sign_a, sign_b = _known_sign(tidy(a)), _known_sign(tidy(b))
    if sign_a and sign_b and sign_a != sign_b:
        return _with_same_sign(sign_a * norm)
    return expr


def inequalities(
    exprs: Iterable[Expr], strict: bool, granted: Sequence[Boolean] = ()
) -> tuple[Boolean, ...] | None:
    """That all are positive, or not negative. None if that never holds.

    What holds for all positive parameters, or wherever `granted` does, is left out.
    """
    relation = sympy.Gt if strict else sympy.Ge
    known = [x.lhs - x.rhs for x in granted]
    cores: list[Expr] = []
    for core in sorted(map(_core, exprs), key=sympy.count_ops):
        core = _without_known_factors(core, known, cores)
        if not core.is_number:
            cores.append(core)
        elif not core.is_extended_real or not relation(core, 0):
            return None
    cores = list(dict.fromkeys(cores))
    if any(_exceeds(-x, y) for x in cores for y in (*cores, *known)):
        return None
    if strict and any(-x in known for x in cores):
        return None
    conditions = []
    for core in cores:
        if not any(_exceeds(core, other) for other in (*cores, *known)):
            negative = [x for x in Add.make_args(core) if x.could_extract_minus_sign()]
            right = -Add(*negative) if core.is_Add else S.Zero
            conditions.append(relation(core + right, right, evaluate=False))
    return tuple(conditions)


def without_poles(conditions: Sequence[Boolean], formulas: Iterable[Expr]) -> tuple[Boolean, ...]:
    """The conditions `>=`, changed so that none holds where one of the formulas divides by 0."""
    powers = [x for formula in formulas for x in formula.atoms(sympy.Pow)]
    poles = {(sign * x.base).expand() for x in powers if x.exp.is_negative for sign in (1, -1)}
    changed = []
    for condition in conditions:
        factors = Mul.make_args(condition.lhs - condition.rhs)
        divisors = [x for x in factors if x.expand() in poles]
        if all(x in divisors or x.is_number for x in factors):
            changed.append(sympy.Gt(condition.lhs, condition.rhs, evaluate=False))
        elif divisors:
            quotient = Mul(*[1 / x if x in divisors else x for x in factors])
            changed.append(sympy.Ge(quotient, 0, evaluate=False))
        else:
            changed.append(condition)
    return tuple(changed)


def _core(expr: Expr) -> Expr:
    try:
        return _with_same_sign(expr)
    except NoSmallFormula:
        return expr


def _without_known_factors(core: Expr, weak: Sequence[Expr], required: Sequence[Expr]) -> Expr:
    """Put its sign for each factor that is `required` to be positive, or exceeds a known one."""
    factors = []
    for factor in Mul.make_args(core):
        signs = [
            sign
            for sign in (1, -1)
            if sign * factor in required
            or any(_exceeds(sign * factor, x) for x in (*weak, *required))
        ]
        factors.append(signs[0] if signs else factor)
    return Mul(*factors)


def _exceeds(x: Expr, y: Expr) -> bool:
    """Whether x is a positive multiple of y plus something positive."""
    if not (x.is_Add and y.is_Add):
        return False
    ours, theirs = x.as_coefficients_dict(), y.as_coefficients_dict()
    ratios = {ours[term] / theirs[term] for term in ours.keys() & theirs.keys()}
    return any(ratio > 0 and _known_sign(x - ratio * y) == 1 for ratio in ratios)
