"""KaSim as an oracle: the law of a small model's observables, from thousands of its runs."""

import re
import time
from collections import Counter

import pytest
from scipy.stats import chi2

from sympy_ruleops import distribution, save
from tests.benchmarks.kasim import loaded

_INIT = re.compile(r"(?m)^\s*%init: (\S+) (.*)$")


def saved(model, folder):
    """The Kappa text that `save` writes."""
    save(model, folder / "out.ka")
    return (folder / "out.ka").read_text(encoding="utf-8")


def plot(text, until, period=0):
    """The rows of one run of KaSim, in order of time, each as {label: value}."""
    kappy = pytest.importorskip("kappy")
    with loaded(text) as client:
        client.simulation_start(kappy.SimulationParameter(period, f"[T] > {until}", seed=1))
        while client.get_is_sim_running():
            time.sleep(0.002)
        table = client.simulation_plot()
    labels = [label.strip("'") for label in table["legend"]]
    return [dict(zip(labels, row, strict=True)) for row in reversed(table["series"])]


def sample(text, until, runs):
    """The observables at the start, and at the time `until` in each of many runs.

    Starting KaSim is slow, so one long run is put back to the initial state at regular times.
    The text must have one statement on each line.
    """
    agents = re.findall(r"%agent: ([^\s(]+)", text)
    tokens = re.findall(r"%token: (\S+)", text)
    restart = [f"$DEL |{name}()| {name}()" for name in agents]
    restart += [f"$APPLY 1 | (0 - |{name}|) {name}" for name in tokens]
    for amount, what in _INIT.findall(text):
        restart.append(f"$ADD {amount} {what}" if "(" in what else f"$APPLY 1 | {amount} {what}")
    # Without a rule that can always fire, KaSim stops when the rest have finished.
    text += f"\n%agent: Clock()\n%init: 1 Clock()\nClock() -> Clock() @ {1 / until}\n"
    text += f"%mod: alarm {float(until)} do $PLOTENTRY; {'; '.join(restart)}; repeat [true]\n"
    rows = plot(text, until * (runs + 0.5))
    ends = [row for row in rows if row["[T]"] > 0][:runs]
    assert len(ends) == runs
    return rows[0], ends


def law(model, until, names):
    """Our probability of each value of these observables, at the start and at `until`."""
    result = distribution(model, [0, until], tolerance=0)
    laws = [Counter(), Counter()]
    for i, own in enumerate(laws):
        columns = [result.states[name] for name in names]
        for *values, weight in zip(*columns, result.weights[i], strict=True):
            if weight > 1e-13:
                own[tuple(map(float, values))] += weight
    return laws


def assert_same_law(model, text, until=1, runs=2000):
    """The start is the same, KaSim reaches only what we do, and as often by Pearson's test."""
    start, ends = sample(text, until, runs)
    names = [name for name in start if name != "[T]"]
    first, last = law(model, until, names)
    assert list(first) == [tuple(start[name] for name in names)], names
    seen = Counter(tuple(row[name] for name in names) for row in ends)
    assert seen.keys() <= last.keys(), names
    cells = [(seen[state], runs * p) for state, p in last.items() if runs * p >= 8]
    rest = runs - sum(n for n, _ in cells), runs - sum(mean for _, mean in cells)
    statistic = sum((n - mean) ** 2 / max(mean, 8) for n, mean in [*cells, rest])
    assert chi2.sf(statistic, max(len(cells), 1)) > 1e-5, (names, seen, last)
