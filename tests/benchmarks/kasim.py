"""KaSim's speed, through kappy. It runs in child processes, whose CPU time is read with psutil."""

import time
from contextlib import contextmanager
from importlib.util import find_spec
from typing import NamedTuple


class Run(NamedTuple):
    """The events of a run, their CPU seconds, and each observable at the end by its label."""

    events: int
    seconds: float
    final: dict[str, float]


def is_installed():
    """Whether KaSim can be timed. If not, say so."""
    missing = [name for name in ("kappy", "psutil") if find_spec(name) is None]
    if missing:
        print(f"{missing[0]} is not installed: skipped")
    return not missing


@contextmanager
def loaded(text):
    """A client of KaSim that has read a model, and is shut down afterwards. Tests use it too."""
    import kappy

    client = kappy.KappaStd()
    try:
        client.add_model_string(text)
        try:
            client.project_parse()
        except kappy.KappaError as error:
            # The static analyser, which runs too, fails on tokens and on bonds within an agent.
            if not all(problem["text"].startswith("file_name:") for problem in error.errors):
                raise
        yield client
    finally:
        client.shutdown()


def run(text, until, seed=1):
    """Simulate a Kappa model to the time `until`.

    The clock starts after the first event: reading and compiling the model and building the
    initial mixture are not timed. It ticks every 10 ms, so ask for half a second of work or more.
    """
    import kappy

    with loaded(text) as client:
        client.simulation_start(kappy.SimulationParameter(until, "[E] > 0", seed=seed))
        events_before, seconds_before = _when_paused(client)
        client.simulation_continue(f"[T] > {until}")
        events, seconds = _when_paused(client)
        plot = client.simulation_plot()
    labels = [label.strip("'") for label in plot["legend"]]
    final = dict(zip(labels, plot["series"][0], strict=True))
    return Run(events - events_before, seconds - seconds_before, final)


def _when_paused(client):
    """Wait for the simulation to pause. Return its events and its CPU seconds so far."""
    import psutil

    # Each question costs KaSim a little, so they are rare.
    while client.get_is_sim_running():
        time.sleep(0.2)
    parent = psutil.Process(client.switch_agent.pid)
    times = [process.cpu_times() for process in [parent, *parent.children(recursive=True)]]
    events = client.simulation_info()["simulation_info_progress"]["simulation_progress_event"]
    return events, sum(t.user + t.system for t in times)
