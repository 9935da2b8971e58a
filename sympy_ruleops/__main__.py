"""`python -m sympy_ruleops`."""

from sympy_ruleops.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
