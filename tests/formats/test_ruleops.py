import random

import pytest
import sympy

from sympy_ruleops import (
    LimitError,
    Model,
    ParseError,
    Reaction,
    ReactionNetwork,
    RuleOpsError,
    graph,
    load,
    loads,
    save,
)
from tests import random_cases

GRAPHS = """format 1
param k = 0.1, c = 2*k, N   # comment
rule r = (k + c)/(1 + k) * {a:"x # y" -[l]-> b:B => f[a, a, b]}
rule s = exp(1) * (
    {a:B => a:C}  # any
  - {a:B! => a:C}
)
observe n = {a:B} / 2
observe m = {a:B|C -- b:C!} - n
"""
REACTIONS = """param k, K = 1e-3, lambda
species Z
reaction 2X + Y <-> 0 @ k, lambda^2
reaction X -> 0 @ propensity min(k*X/(K + total), sqrt(abs(X - Y)))
observe total = X + Y
observe share = -2*X/(K + X/3)/3
init X = 10
"""


@pytest.mark.parametrize(
    "text",
    [
        GRAPHS,
        GRAPHS + "init n = N",
        GRAPHS + "init 3 * {a:B} + {a:B -- b:C}\ninit {a:B}",
        GRAPHS + "init (N + 1) * {a:B} + {a:C}",
        GRAPHS + "init {0}",
        GRAPHS + "init {" + " -- ".join(f"v{i}:B" for i in range(60)) + "}",
        GRAPHS + "forbid {a:D|F}\nassume {a:G} = N\nassume n**2 = n",
        REACTIONS,
    ],
)
def test_save_then_load_gives_an_equal_system(text, tmp_path):
    system = loads(text)
    save(system, tmp_path / "m.ruleops")
    assert load(tmp_path / "m.ruleops") == system


def random_systems(draw):
    def drawn(thing):
        return f"{{{random_cases.text(thing)}}}"

    def side():
        return " + ".join(f"{draw.randint(1, 3)} {x}" for x in draw.sample("XYβ", 2))

    rates = ["k", "0.1", "k/3 + c", "exp(-c)*k^2", "1e-30"]
    params = {"k": draw.choice([None, "1/18", "2*c", 2**70]), "c": draw.choice([None, 0.1])}
    yield Model(
        {f"r{i}": f"({draw.choice(rates)}) * {drawn(draw.any_rule())}" for i in range(3)},
        {f"n{i}": f"{draw.randint(1, 5)}/3 * {drawn(draw.pattern())}" for i in range(2)},
        params=params,
        init=graph(random_cases.text(draw.graph())),
    )
    laws = [*rates, "propensity k*X/(c + X)", "propensity max(X - 2, 0)"]
    yield ReactionNetwork(
        [f"X + {side()} -> {draw.choice(['0', side()])} @ {draw.choice(laws)}" for _ in range(3)],
        params=params,
        init={"X": draw.randint(0, 99)},
    )


@pytest.mark.filterwarnings("ignore:the edges of the initial graph")
def test_random_systems_survive_saving(tmp_path):
    for draw in random_cases.cases(40):
        for system in random_systems(draw):
            save(system, tmp_path / "m.ruleops")
            assert load(tmp_path / "m.ruleops") == system


def test_what_is_read():
    network = loads(REACTIONS)
    assert network.species == ("Z", "X", "Y")
    assert network.params["K"] == sympy.Rational(1, 1000)
    assert network.symbols["lambda"].is_nonnegative
    assert network.init == {"Z": 0, "X": 10, "Y": 0}
    assert str(network.reactions[1]) == "0 -> 2 X + Y @ lambda**2"
    assert loads(GRAPHS + "init 2 * {a:B} + {a:C}").init == graph("a:B, b:B, c:C")
    assert loads("param k = 5 - -2**2 / 4 * 2**-1**3\nspecies X").params["k"] * 2 == 11


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ("param k\nrule r = k * {a -- => a}", 2, 20, "expected a vertex name, but found '=>'"),
        ("param k\nrule r = k {a => 0}", 2, 12, "expected '(', '*', '/', '**'"),
        ("rule r = {a => 0\nobserve n = {a}", 1, 10, "never closed"),
        ("rule r = ({a => 0}]", 1, 19, "expected ')'"),
        ("parm k", 1, 1, "Did you mean 'param'?"),
        ("param kappa\nrule r = kapa * {a => 0}", 2, 10, "Did you mean 'kappa'?"),
        ("rule r = {a:W -- b:B,\n  a:B => 0}", 2, 3, "two colours"),
        ("param k\nrule r = -k * {a => 0}", 2, 10, "negative"),
        ("param k\n\nreaction A <-> B @ k, -1", 3, 23, "negative"),
        ("param k = -1\nreaction A -> B @ k", 1, 11, "negative"),
        ("rule r = {a => 0}\nobserve n = {a => a -- b}", 2, 13, "diagonal"),
        ("rule r = {a:W -- b:B, u => a -- u, b}", 1, 23, "u:B|W"),
        ("rule r = {a:W => a -- n}", 1, 23, "'n' has no colour"),
        ("rule r = {a => 0}\nreaction X -> 0 @ 1", 2, 10, "not both"),
        ("param k\nparam k = 2\nspecies X", 2, 7, "on line 1"),
        ("param X\nreaction X -> 0 @ 1", 1, 7, "both a parameter and a species"),
        ("reaction Xa -> 0 @ 1\ninit Xb = 3", 2, 6, "Did you mean 'Xa'?"),
        ("reaction X -> 0 @ 1/0", 1, 19, "divides by zero"),
        ("reaction X -> 0 @ sqrt(-1)", 1, 19, "not a real number"),
        ("reaction X -> 0 @ __import__(1)", 1, 19, "no function"),
        ("reaction X -> 0", 1, 16, "expected '@'"),
        ("rule r = {a => 0}\ninit {a} * {b}", 2, 6, "copies of graphs"),
        ("rule r = {a => 0}\ninit {a!}", 2, 7, "belongs in a rule"),
        ("format 2\nspecies X", 1, 8, "upgrade"),
        ("# nothing", 1, 1, "neither"),
    ],
)
def test_errors_give_the_place(text, line, column, message):
    with pytest.raises(ParseError) as caught:
        loads(text)
    assert message in str(caught.value)
    assert str(caught.value).startswith(f"<text>:{line}:{column}: ")


@pytest.mark.parametrize(
    ("value", "limit"),
    [
        ("9**9**9", "exponent"),
        ("1e999999999", "digits"),
        ("9" * 5000, "digits"),
        ("(9**999)**999", "digits"),
        ("exp(exp(exp(exp(9))))", "exponent"),
        ("big**999", "digits"),
        ("(" * 999 + "1" + ")" * 999, "nesting"),
        ("1**" * 999 + "1", "nesting"),
        ("1" + " " * 3_000_000, "file_size"),
    ],
    ids=lambda value: value[:20],
)
def test_explosions_name_their_limit(value, limit):
    with pytest.raises(LimitError, match=rf"limits\({limit}=") as caught:
        loads(f"param big = 9**999\nparam k = {value}\nspecies X")
    assert caught.value.limit == limit


@pytest.mark.slow
def test_mutated_text_raises_only_our_errors():
    rng, refused = random.Random(1), 0
    for _ in range(400):
        text = rng.choice([GRAPHS + "init 2 * {a:B}", REACTIONS])
        at = rng.randrange(len(text))
        piece = rng.choice([*"{}()[]=,:|!*/-+0\"'#@\n\\", "", "k", "{a:B}", "=>", "init "])
        try:
            loads(text[:at] + piece + text[at + rng.randrange(3) :])
        except RuleOpsError:
            refused += 1
    assert 200 < refused < 400


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(tmp_path, encoding):
    path = tmp_path / "m.ruleops"
    path.write_text(REACTIONS, encoding=encoding, newline="\r\n")
    assert load(path) == loads(REACTIONS)


def test_a_failed_save_loses_nothing(tmp_path):
    path = tmp_path / "m.ruleops"
    path.write_text("precious")
    with pytest.raises(RuleOpsError, match="cannot hold pi"):
        save(ReactionNetwork([Reaction({}, {"X": 1}, sympy.pi)]), path)
    with pytest.raises(RuleOpsError, match="cannot write"):
        save(loads(REACTIONS), tmp_path / "missing" / "m.ruleops")
    assert [p.read_text() for p in tmp_path.iterdir()] == ["precious"]
