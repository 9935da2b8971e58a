"""The public names, which `__init__.py` imports from here on first use."""

from ._errors import (
    LimitError,
    NotClosedError,
    NotMassActionError,
    ParseError,
    RuleOpsError,
    RuleOpsWarning,
    UndecidedError,
)
from ._limits import limits
from .algebra._arithmetic import observable, rule
from .algebra._basis import Count, Ket, Rule, bra, ket
from .algebra._bosons import (
    annihilate,
    create,
    from_number_polynomial,
    normal_order,
    number,
    to_number_polynomial,
)
from .algebra._count import count
from .algebra._exponential import Exp
from .algebra._operations import (
    commutator,
    connected_form,
    hamiltonian,
    jump_closure,
    superpose,
    terms,
)
from .algebra._state_space import StateSpace
from .calculus._bisimilarity import bisimulation_difference, moment_bisimilar
from .calculus._closing_observables import find_closure
from .calculus._differential import DifferentialOperator, Partial
from .calculus._discrete import discrete_bisimulation
from .calculus._equation import EvolutionEquation
from .calculus._evolution import evolution_equation
from .calculus._explanation import Explanation, explain
from .calculus._fokker_planck import fokker_planck
from .calculus._inference import infer_state_space
from .calculus._representations import delbrueck_operator, doi_hamiltonian, moment_operator
from .formats._dispatch import load, loads, save
from .formats._graph_files._load import load_graph
from .graphs._graph import Edge, Graph, graph
from .models._complexes._reaction_network import reaction_network
from .models._model import Model
from .models._network import Reaction, ReactionNetwork
from .moments._equations import MomentEquations
from .moments._linear_noise import linear_noise
from .moments._moment_equations import moment_equations
from .moments._rate_equations import rate_equations
from .moments._steady._fixed_points import fixed_points
from .moments._steady._points import FixedPoint, FixedPoints
from .moments._steady._threshold import threshold
from .moments._steady._threshold_result import Threshold
from .moments._step_solution import StepSolution, solve_steps
from .numerics._distribution import distribution
from .numerics._result import Result
from .numerics._simulate import simulate
from .numerics._stationary import StationaryLaw, stationary
from .numerics._tabulate import tabulate
from .printing._fills import fills
from .printing._paper._export import to_latex, to_tikz
from .printing._plots._steady_states import plot_steady_states
from .printing._report._document import report
from .rewriting._matches import Match, admissible_matches, apply_rule, compose
from .rewriting._rule import LinearRule
from .solving._absorption import absorption_time
from .solving._ad_exp import ad_exp
from .solving._convolution import Factor
from .solving._flow import Flow, solve_semilinear
from .solving._solution import Solution, solve_evolution
from .solving._special import KummerLog, Root

__version__: str
__all__ = [
    "Count",
    "DifferentialOperator",
    "Edge",
    "EvolutionEquation",
    "Exp",
    "Explanation",
    "Factor",
    "FixedPoint",
    "FixedPoints",
    "Flow",
    "Graph",
    "Ket",
    "KummerLog",
    "LimitError",
    "LinearRule",
    "Match",
    "Model",
    "MomentEquations",
    "NotClosedError",
    "NotMassActionError",
    "ParseError",
    "Partial",
    "Reaction",
    "ReactionNetwork",
    "Result",
    "Root",
    "Rule",
    "RuleOpsError",
    "RuleOpsWarning",
    "Solution",
    "StateSpace",
    "StationaryLaw",
    "StepSolution",
    "Threshold",
    "UndecidedError",
    "absorption_time",
    "ad_exp",
    "admissible_matches",
    "annihilate",
    "apply_rule",
    "bisimulation_difference",
    "bra",
    "commutator",
    "compose",
    "connected_form",
    "count",
    "create",
    "delbrueck_operator",
    "discrete_bisimulation",
    "distribution",
    "doi_hamiltonian",
    "evolution_equation",
    "explain",
    "fills",
    "find_closure",
    "fixed_points",
    "fokker_planck",
    "from_number_polynomial",
    "graph",
    "hamiltonian",
    "infer_state_space",
    "jump_closure",
    "ket",
    "limits",
    "linear_noise",
    "load",
    "load_graph",
    "loads",
    "moment_bisimilar",
    "moment_equations",
    "moment_operator",
    "normal_order",
    "number",
    "observable",
    "plot_steady_states",
    "rate_equations",
    "reaction_network",
    "report",
    "rule",
    "save",
    "simulate",
    "solve_evolution",
    "solve_semilinear",
    "solve_steps",
    "stationary",
    "superpose",
    "tabulate",
    "terms",
    "threshold",
    "to_latex",
    "to_number_polynomial",
    "to_tikz",
]
