"""Timing in fresh processes, so that every cache is cold."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def seconds(work, setup="", check="", repeats=3):
    """The best time of `work`, run between `setup` and `check` in a new interpreter."""
    clock = "__import__('time').perf_counter()"
    program = "\n".join([setup, f"_t = {clock}", work, f"_t = {clock} - _t", check, "print(_t)"])
    command = [sys.executable, "-c", program]
    return min(
        float(subprocess.check_output(command, cwd=ROOT, text=True).split()[-1])
        for _ in range(repeats)
    )


def against_import(cases):
    """Print each (title, work, check, largest ratio) against the time of `import sympy`."""
    unit = seconds("import sympy", repeats=5)
    print(f"{'import sympy':52} {unit:7.3f} s")
    for title, work, check, most in cases:
        # Our own modules and parsers are loaded inside the timed part.
        taken = seconds(work, "import sympy\nimport sympy_ruleops as ops", check)
        verdict = "met" if taken / unit <= most else "MISSED"
        print(f"{title:52} {taken:7.3f} s  {taken / unit:5.2f} x  (at most {most}: {verdict})")
