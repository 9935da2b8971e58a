"""`sympy-ruleops solve`."""

from __future__ import annotations

import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator

import sympy_ruleops as ops
from sympy_ruleops._messages import message_of
from sympy_ruleops.cli import _options
from sympy_ruleops.cli._command import Command
from sympy_ruleops.cli._output import text_or_latex


def add_options(parser: ArgumentParser) -> None:
    _options.add_set(parser)
    _options.add_latex(parser)
    _options.add_close(parser)


def run(args: Namespace) -> Iterator[str]:
    # Here, so that --help does not load SymPy.
    from sympy_ruleops.printing._abbreviations import abbreviated_together

    solution = ops.solve_evolution(_options.load_closed_model(args), dict(args.set))
    if args.latex:
        yield text_or_latex(solution, args)
        return
    with abbreviated_together():
        lines = [str(solution), "Means:"]
        for name in solution.names:
            lines += _mean_lines(solution, name)
    yield "\n".join(lines)


def _mean_lines(solution: ops.Solution, name: str) -> list[str]:
    from sympy_ruleops.printing._abbreviations import abbreviated
    from sympy_ruleops.printing._kinds._models import declared_names
    from sympy_ruleops.printing._kinds._solutions import abbreviation_rows
    from sympy_ruleops.printing._text import piece_text

    # A note on where a formula holds belongs with the formula.
    with warnings.catch_warnings(record=True, action="always") as notes:
        mean = solution.mean(name)
    remarks = []
    if mean.has(ops.Root):
        (mean,), meanings = abbreviated([mean], declared_names(solution._frame))
        remarks = [piece_text(row.right) for row in abbreviation_rows(meanings)]
    remarks += [f"({message_of(note.message).shell})" for note in notes]
    return [f"    {name}: {mean}", *(f"        {remark}" for remark in remarks)]


SOLVE = Command(
    name="solve",
    summary="print the generating function and the means as formulas",
    description="Solve the evolution equation exactly, for the probability generating function "
    "and the means. Every rate must be of first order in the counts, once the conserved counts "
    "are put in, or else the system must reach only a few states. Parameters stay symbols, except "
    "those given with --set and those that a finite chain needs. --latex prints the "
    "generating function alone; the command report typesets the means too.",
    examples=("examples/birth_death.ruleops", "examples/birth_death.ruleops --set N=0 --latex"),
    add_options=add_options,
    run=run,
)
