import sys
from math import comb, exp, factorial

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from sympy_ruleops import (
    ReactionNetwork,
    Result,
    RuleOpsError,
    distribution,
    moment_equations,
    simulate,
    solve_evolution,
    tabulate,
)

TIMES = np.array([0, 0.5, 1])
DECAY = ReactionNetwork("X -> Y @ 1", init={"X": 6, "Y": 0})
FORK = ReactionNetwork(["B -> A @ 1", "B -> C @ 3"], init={"A": 0, "B": 4, "C": 0})


@pytest.fixture
def ax():
    return Figure(layout="constrained").subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def caption(ax):
    return " ".join(w for t in ax.texts if t.get_gid() == "caption" for w in t.get_text().split())


def closed_form(system, times):
    return tabulate(solve_evolution(system), times, of=system.species)


@pytest.mark.parametrize("method", [distribution, closed_form])
def test_means_and_bands_are_binomial(ax, method):
    assert method(DECAY, TIMES).plot("X", ax) is ax
    p = np.exp(-TIMES)
    assert ax.lines[0].get_xydata() == pytest.approx(np.column_stack([TIMES, 6 * p]))
    outline = ax.collections[0].get_paths()[0].vertices
    for t, mean, sd in zip(TIMES, 6 * p, np.sqrt(6 * p * (1 - p)), strict=True):
        heights = outline[outline[:, 0] == t, 1]
        assert (heights.min(), heights.max()) == pytest.approx((mean - sd, mean + sd))


def test_overlays_keep_colours_change_styles_and_admit_approximations(ax):
    ax.plot([0], [0], label="data")
    closed_form(DECAY, TIMES).plot(["X", "Y"], ax, bands=False)
    simulate(DECAY, TIMES, runs=5, seed=1).plot(["Y", "X"], ax, bands=False, label="runs")
    _, x1, y1, y2, x2 = ax.lines
    assert x1.get_color() == x2.get_color() != y1.get_color() == y2.get_color()
    assert x1.get_linestyle() == y1.get_linestyle() != x2.get_linestyle() == y2.get_linestyle()
    assert not ax.collections
    assert legend(ax) == ["X", "Y", "closed form", "runs", "data"]
    assert caption(ax) == "runs — approximate: a sample of 5 runs, with seed 1."


def test_methods_compared_on_one_count_differ_in_colour(ax):
    closed_form(DECAY, TIMES).plot("X", ax)
    runs = simulate(DECAY, TIMES, runs=5, seed=1)
    runs.plot("X", ax)
    first, second = (line.get_color() for line in ax.lines)
    assert first != second
    assert [to_rgb(band.get_facecolor()[0]) for band in ax.collections] == [
        to_rgb(first),
        to_rgb(second),
    ]
    assert [line.get_color() for line in ax.get_legend().legend_handles] == [first, second]
    assert legend(ax) == ["closed form", "simulation"]
    assert ax.get_legend().get_title().get_text() == "X"
    # With a second count, colours stand for counts again.
    runs.plot("Y", ax)
    x1, x2, y = (line.get_color() for line in ax.lines)
    assert x1 == x2 != y


@pytest.mark.slow
@pytest.mark.parametrize("plot", ["plot", "plot_runs", "plot_marginal", "plot_ternary"])
@pytest.mark.parametrize("layout", [None, "constrained"])
def test_a_caption_is_on_the_figure_unless_turned_off(plot, layout):
    result = simulate(FORK, TIMES, runs=5, seed=1)
    with_caption, without = Figure(figsize=(7, 3), layout=layout).subplots(1, 2)
    getattr(result, plot)(ax=with_caption)
    getattr(result, plot)(ax=without, caption=False)
    assert "with seed 1" in caption(with_caption) and not caption(without)
    with_caption.figure.draw_without_rendering()
    (text,) = [text for text in with_caption.texts if text.get_gid() == "caption"]
    assert text.get_window_extent().y0 >= 0


def test_entries_are_short_and_distinct_and_the_caption_refers_to_them(ax):
    for closure in ("normal closure", "Poisson closure"):
        method = "equations for raw moments up to order 2, and more words"
        Result(
            times=TIMES,
            mean={"X": TIMES},
            sd={},
            method=method,
            approximation=closure,
            assumes_finite_moments=True,
        ).plot(ax=ax)
    first, second = legend(ax)
    assert first != second and len(first) < 36 and "\n" not in first
    assert f"{second} — approximate: Poisson closure; assuming finite moments" in caption(ax)


def test_exact_results_and_exact_runs_are_not_called_approximate(ax):
    distribution(DECAY, TIMES).plot(ax=ax)
    assert not caption(ax)
    simulate(DECAY, TIMES, seed=1).plot(ax=ax)
    simulate(DECAY, TIMES, runs=5, seed=2).plot_runs(ax=ax, runs=3)
    assert caption(ax) == (
        "simulation — one exact run, with seed 1. 3 runs — 3 exact runs out of 5, with seed 2."
    )


def test_results_that_are_not_kept_still_get_their_own_styles(ax):
    for k in range(3):
        Result(times=TIMES, mean={"X": k * TIMES}, sd={}, method="m").plot(ax=ax)
    assert len({line.get_linestyle() for line in ax.lines}) == 3


def test_names_stay_text(ax):
    names = ["_hidden", "a_b_c"]
    Result(times=TIMES, mean=dict.fromkeys(names, TIMES), sd={}, method="$^$").plot(ax=ax)
    ax.figure.draw_without_rendering()
    assert legend(ax) == [*names, "$^$"]


def test_trajectories_are_the_first_runs(ax):
    result = simulate(DECAY, TIMES, runs=5, seed=1)
    result.plot_runs("X", ax, runs=3)
    assert np.array_equal([line.get_ydata() for line in ax.lines], result.samples["X"][:3])


def test_a_marginal_shows_the_values_that_never_occur(ax):
    pairs = ReactionNetwork("X -> 2 Y @ 1", init={"X": 2, "Y": 0})
    distribution(pairs, TIMES).plot_marginal("Y", ax, time=0.5)
    p = exp(-0.5)
    expected = [p**2, 0, 2 * p * (1 - p), 0, (1 - p) ** 2]
    assert ax.lines[0].get_xydata() == pytest.approx(np.array(list(enumerate(expected))))


@pytest.mark.parametrize("method", [distribution, closed_form])
def test_ternary_cells_are_multinomial(ax, method):
    method(FORK, TIMES).plot_ternary(["A", "B", "C"], ax, time=0.5)
    cells, p = ax.collections[0], exp(-2)
    assert len(cells.get_paths()) == comb(6, 2)
    for path, shown in zip(cells.get_paths(), cells.get_array(), strict=True):
        x, y = path.vertices[:6].mean(axis=0)
        b = round(4 * y / (3**0.5 / 2))
        c = round(4 * x - b / 2)
        a = 4 - b - c
        ways = comb(4, b) * comb(4 - b, a)
        assert shown == pytest.approx(ways * p**b * ((1 - p) / 4) ** a * (3 * (1 - p) / 4) ** c)


def test_a_cut_table_says_what_it_lost(birth_death):
    values = {"beta": 2, "tau": 1, "N": 0}
    result = tabulate(solve_evolution(birth_death), [1], values, of="X", upto=2)
    mean = 2 * (1 - exp(-1))
    kept = sum(exp(-mean) * mean**n / factorial(n) for n in range(3))
    assert (result.mean["X"][0], result.lost_mass[0]) == pytest.approx((mean, 1 - kept))
    assert "cut at 2" in result.approximation


def test_refusals_draw_nothing(ax):
    leaky = ReactionNetwork(["B -> A @ 1", "B -> 2 C @ 1"], init={"A": 0, "B": 2, "C": 0})
    law, means = distribution(leaky, [1]), moment_equations(DECAY).integrate(TIMES)
    for call, message in [
        (lambda: law.plot_ternary(ax=ax), "not conserved: it ranges from 2 to 4"),
        (lambda: law.plot_ternary(["A", "A", "B"], ax), "three counts"),
        (lambda: law.plot(["A", "Z"], ax), "no 'Z'"),
        (lambda: law.plot_marginal("A", ax, time=2), "not among the times"),
        (lambda: law.plot_runs(ax=ax), "no runs"),
        (lambda: law.plot(ax=ax.figure), "one Matplotlib Axes"),
        (lambda: means.plot_marginal(ax=ax), "no probabilities"),
        (lambda: tabulate(DECAY, TIMES), "solve_evolution"),
    ]:
        with pytest.raises(RuleOpsError, match=message):
            call()
    assert not ax.has_data()


def test_a_missing_matplotlib_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(RuleOpsError, match=r"\[plot\]"):
        distribution(DECAY, TIMES).plot()
