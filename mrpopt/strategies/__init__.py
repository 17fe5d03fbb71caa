"""Problem → result: the interface that strategies share, and the built-in ones."""

from mrpopt.search.search import Search
from mrpopt.search.strategy import Strategy
from mrpopt.search.supports import Supports
from mrpopt.strategies.annealing import Annealing
from mrpopt.strategies.auto import Auto
from mrpopt.strategies.branch_and_bound import BranchAndBound
from mrpopt.strategies.exhaustive import Exhaustive
from mrpopt.strategies.nested import Nested
from mrpopt.strategies.optuna import Optuna
from mrpopt.strategies.pymoo import Pymoo
from mrpopt.strategies.pyomo import Pyomo
from mrpopt.strategies.scipy import Scipy
from mrpopt.strategies.two_stage import TwoStage

__all__ = [
    "Annealing",
    "Auto",
    "BranchAndBound",
    "Exhaustive",
    "Nested",
    "Optuna",
    "Pymoo",
    "Pyomo",
    "Scipy",
    "Search",
    "Strategy",
    "Supports",
    "TwoStage",
]
