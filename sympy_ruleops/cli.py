"""The `sympy-ruleops` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Iterator, Sequence

import sympy_ruleops as ops

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        with ops.limits(**dict(args.limit)):
            # Block by block, so that what was derived is shown even if a later step is refused.
            for i, block in enumerate(args.run(args)):
                _show("\n" * bool(i) + block)
    except ops.RuleOpsError as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # Python flushes once more at exit, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def _show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def _derive(args: argparse.Namespace) -> Iterator[str]:
    from sympy import latex

    system, show = ops.load(args.file), latex if args.latex else str
    if args.close and isinstance(system, ops.Model):
        from sympy_ruleops.algebra._writing import written

        given, system = system.observables, ops.find_closure(system)
        new = [
            f"observe {n} = {written(x)}" for n, x in system.observables.items() if n not in given
        ]
        lines = ["Added, for closure:", *new] if new else ["The observables are closed as given."]
        yield "\n".join("% " * args.latex + line for line in lines)
    if args.explain:
        yield show(ops.explain(system))
    equation = ops.evolution_equation(system)
    yield show(equation)
    if args.reactions:
        network = ops.discrete_bisimulation(equation)
        start = ", ".join(f"{name} = {n}" for name, n in (network.init or {}).items())
        yield (
            latex(network)
            if args.latex
            else f"Reactions:\n{network}" + f"\nfrom {start}" * bool(start)
        )


def _solve(args: argparse.Namespace) -> Iterator[str]:
    from sympy import latex

    solution = ops.solve_evolution(ops.load(args.file), dict(args.set))
    if args.latex:
        yield latex(solution)
        return
    means = [f"    {name}: {solution.mean(name)}" for name in solution.names]
    yield "\n".join([str(solution), "Means:", *means])


def _setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, but found {text!r}")
    return name.strip(), value


def _limit(text: str) -> tuple[str, int]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), int(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected NAME=INTEGER, but found {text!r}") from None


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="sympy-ruleops", description="From stochastic rewriting rules to evolution equations."
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {ops.__version__}")
    common = argparse.ArgumentParser(add_help=False)
    common.add_argument("file", metavar="FILE", help="a model file")
    common.add_argument(
        "--limit",
        type=_limit,
        action="append",
        default=[],
        metavar="NAME=N",
        help=f"change a limit: {', '.join(ops.limits().values)}",
    )
    values = argparse.ArgumentParser(add_help=False)
    values.add_argument(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a parameter a value",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    derive = commands.add_parser("derive", parents=[common], help="print the evolution equation")
    derive.add_argument("--latex", action="store_true", help="print LaTeX")
    derive.add_argument("--close", action="store_true", help="add the observables that are missing")
    derive.add_argument("--explain", action="store_true", help="show the commutators and the parts")
    derive.add_argument("--reactions", action="store_true", help="print the bisimilar reactions")
    derive.set_defaults(run=_derive)

    solve = commands.add_parser("solve", parents=[common, values], help="print the solution")
    solve.add_argument("--latex", action="store_true", help="print LaTeX")
    solve.set_defaults(run=_solve)
    return parser
