"""The `sympy-ruleops` command."""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

import sympy_ruleops as ops

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        with ops.limits(**dict(args.limit)):
            _show(args.run(args))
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


def _derive(args: argparse.Namespace) -> str:
    from sympy import latex

    equation = ops.evolution_equation(ops.load(args.file))
    return str(latex(equation) if args.latex else equation)


def _solve(args: argparse.Namespace) -> str:
    from sympy import latex

    solution = ops.solve_evolution(ops.load(args.file), dict(args.set))
    if args.latex:
        return str(latex(solution))
    means = [f"    {name}: {solution.mean(name)}" for name in solution.names]
    return "\n".join([str(solution), "Means:", *means])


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
    derive.set_defaults(run=_derive)

    solve = commands.add_parser("solve", parents=[common, values], help="print the solution")
    solve.add_argument("--latex", action="store_true", help="print LaTeX")
    solve.set_defaults(run=_solve)
    return parser
