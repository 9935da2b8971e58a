"""Moment equations: deriving, closing, solving and integrating them.

Equations take one road. A `Process` has the counts and their jump moments. The product rule makes a
`Hierarchy` of them, as plain data. A `ClosedHierarchy` adds closures, and `MomentEquations` is its
public face. Limits and expansions join the road as a `FormulaHierarchy`.

Each row of this table starts with the file to open first.

| job | files |
| --- | --- |
| the public functions | `_moment_equations`, `_rate_equations`, `_linear_noise` |
| their result, `MomentEquations` | `_equations`, `_count_lookup` |
| quantities and their symbols | `_kinds`, `_symbols` |
| counts and jump moments | `_process`, `_state_rates`, `_growth` |
| equations as data | `_hierarchy`, `_product_rule`, `_formula_hierarchy` |
| which quantities get one | `_derivation`, `_finite`, `_site_hierarchy` |
| rates that are not polynomials | `_expanded_hierarchy`, `_smooth_process` |
| the limit of a table of jumps | `_table_limit`, `_written_rates` |
| the limit of a graph model | `_graph_limit`, `_motif_limit`, `_scaling`; for Kappa `_fragments/` |
| applying closures | `_closing`, `_closures`, `_moment_closures`, `_expansion` |
| closures for motifs | `_motif_closures`, `_small_counts`, `_motif_parts`, `_ties` |
| the pair closure | `_pair`, `_pair_parts`, `_pair_cautions` |
| the mean-field closure | `_mean_field`, `_edge_densities`, `_mean_field_cautions` |
| what both know of a model | `_degrees`, `_given_degrees`, `_places`, `_wiring`, `_graph_traits` |
| `solve` | `_linear` |
| `integrate` | `_results`, `_curves`, `_statistics`, `_expansion_doubts`, `_noise_doubts` |
| integrating exact equations | `_exact_curves`, `_exact_system` |
| integrating closed equations | `_closed_curves`, `_trajectory` |
| their slopes in floats | `_right_side`, `_formula_side`, `_polynomial_side`, `_compiled` |
| `solve_steps` | `_step_solution`, `_step_cases`, `_step_counting` |
| its formulas in n | `_step_formulas`, `_step_total`, `_step_process` |
| an exponential between a bra and a ket | `_expectation`, `_closed_span` |
| `fixed_points` and `threshold` | `_steady/` |
"""
