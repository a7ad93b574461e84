"""Optimal control problems, each written from the statement in the source that it names.

Each function returns (nlp, arguments). The published values are for finer grids than these.
"""

import inspect

from benchmarks.speed.control_problems import least_cost, least_time


def _problems_of(module) -> dict:
    functions = inspect.getmembers(module, inspect.isfunction)
    return {name: each for name, each in functions if each.__module__ == module.__name__}


TIME_OPTIMAL = _problems_of(least_time)
PROBLEMS = TIME_OPTIMAL | _problems_of(least_cost)
