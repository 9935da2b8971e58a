"""Timing in fresh processes, so that every cache is cold."""

import compileall
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
# As it is after an installation, even where Python is told to write no bytecode.
compileall.compile_dir(ROOT / "sympy_ruleops", quiet=1)
# NumPy's threads spin while they wait for work, which would count as CPU time.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
_PROGRAM = """{setup}
import gc as _gc, hashlib as _hashlib, resource as _resource, signal as _signal, time as _time
_gc.collect()
_signal.setitimer(_signal.ITIMER_REAL, {patience})
_start = _time.process_time()
{work}
_taken = _time.process_time() - _start
_signal.setitimer(_signal.ITIMER_REAL, 0)
_peak = _resource.getrusage(_resource.RUSAGE_SELF).ru_maxrss / 1024
{check}
print(_taken, _hashlib.sha1(repr({answer}).encode()).hexdigest(), _peak)
"""


class Measured(NamedTuple):
    """CPU seconds, a digest of the answer, and megabytes. No answer means that time ran out."""

    seconds: float
    answer: str | None
    megabytes: float = 0


def measure(work, setup="", answer="None", check="", repeats=3, patience=60):
    """The best time of `work`, run after `setup` in a new interpreter."""
    program = _PROGRAM.format(setup=setup, work=work, answer=answer, check=check, patience=patience)
    runs = []
    while len(runs) < repeats and sum(run.seconds for run in runs) < 15:
        done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, stdout=subprocess.PIPE)
        if done.returncode == -signal.SIGALRM:
            return Measured(patience, None)
        done.check_returncode()
        taken, digest, peak = done.stdout.split()[-3:]
        runs.append(Measured(float(taken), digest.decode(), float(peak)))
    return min(runs)


def row(title, ratio, least=None, most=None, bound=False):
    goal = (
        "" if least is most is None else f"at least {least}" if most is None else f"at most {most}"
    )
    met = (least or 0) <= ratio <= (most or ratio)
    verdict = goal and f"({goal}: {'met' if met else 'MISSED'})"
    print(f"{title:76} {'>' if bound else ' '}{ratio:9.2f} x  {verdict}", flush=True)


def faster(title, ours, theirs, least=None):
    """How many times faster we are. If the peer ran out of time, that is a lower bound."""
    assert ours.answer and theirs.answer in (ours.answer, None), f"{title}: the answers differ"
    row(title, theirs.seconds / ours.seconds, least, bound=theirs.answer is None)


def against_import(cases):
    """Each (title, work, check, largest ratio) against the time of `import sympy`."""
    unit = measure("import sympy", repeats=5).seconds
    for title, work, check, most in cases:
        # Our own modules and parsers are loaded inside the timed part.
        taken = measure(work, "import sympy\nimport sympy_ruleops as ops", check=check).seconds
        row(f"{title}, against import sympy", taken / unit, most=most)
