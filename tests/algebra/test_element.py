import importlib
import pkgutil

import pytest
from sympy import Add, symbols

from sympy_ruleops import LimitError, algebra, observable, rule, terms
from sympy_ruleops._limits import _work_left
from sympy_ruleops.algebra import _element

k, m, n = symbols("k m n")
a, c = rule("a => 0"), rule("0 => a")


@pytest.mark.slow
@pytest.mark.parametrize(
    "explosive",
    [
        lambda: observable("a -> b") ** 50,
        lambda: (a + c) ** 1000,
        lambda: (k * a + m * c + 2) ** 60,
        lambda: a ** (10**9),
        lambda: (k + m + n) ** 1000 * a,
        lambda: (k + m + n) ** 150 * a,
        lambda: Add(*[1 / (x + 1) for x in symbols("x:12")]) * a,
        lambda: rule("9**9**9 * {a => 0}"),
        lambda: rule("(({a => 0}**1000)**1000)**1000"),
        lambda: rule("(1 + " * 3000 + "{a => 0}" + ")" * 3000),
        lambda: observable(", ".join(f"v{i}:A|B|C|D" for i in range(40))),
    ],
)
def test_explosive_input_is_refused(explosive):
    with pytest.raises(LimitError, match="To raise it"):
        explosive()


def test_an_interrupted_product_leaves_no_trace(monkeypatch):
    x, real, calls = observable("a:P -> b:P"), _element.composites, iter(range(3))

    def interrupted(*rules):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return real(*rules)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_element, "composites", interrupted)
        x**3
    assert _work_left.get() is None
    assert sum(terms(x**3).values()) == 109


def test_caches_are_bounded():
    modules = pkgutil.iter_modules(algebra.__path__, algebra.__name__ + ".")
    values = [x for module in modules for x in vars(importlib.import_module(module.name)).values()]
    sizes = [x.cache_info().maxsize for x in values if hasattr(x, "cache_info")]
    assert sizes
    assert None not in sizes
