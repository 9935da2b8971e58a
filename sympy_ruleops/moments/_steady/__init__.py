"""Steady states of closed equations: where they are, and whether they are stable.

| job | files |
| --- | --- |
| the conserved class | `_reduced`, `_sure_totals`, `_reactants` |
| its field in numbers, and Newton's method | `_numeric`, `_search` |
| `fixed_points`, and its result | `_fixed_points`, `_points` |
| all the points, exactly | `_elimination` |
| their numbers | `_states`, `_isolation`, `_stability` |
| their formulas | `_formulas`, `_signs`, `_short` |
| the signs of the rates at a point | `_rate_signs` |
| `threshold`, and its result | `_threshold`, `_threshold_result`, `_crossing` |
| the state that it follows | `_given_state`, `_completion` |
| its formulas | `_crossing_formulas` |
| algebra for both: sizes, radicands, Routh and Hurwitz's test | `_small_algebra`, `_hurwitz` |
| branches in numbers, for it and for plots | `_branch`, `_diagram` |

The two functions simplify in different ways. `fixed_points` has numbers to fall back on for each
point, so `_short` keeps only formulas that are short enough to show. `threshold` may pass through
long formulas on its way to a short one, so `_small_algebra` allows more, and charges it as work.
Either gives up with `NoSmallFormula`.
"""
