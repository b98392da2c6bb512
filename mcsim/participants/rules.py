"""Added plant rules, which only the MILP engines can hold. docs/benders.md shows how to write one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcsim.arrays import Floats, Ints
from mcsim.case.model import Case
from mcsim.solvers.model import Model, Terms


@dataclass(frozen=True)
class Commitment:
    """A plant's first-stage columns, by hour."""

    on: Ints
    start: Ints
    stop: Ints  # 1 in a pause's first hour
    cost: Terms  # no-load and start costs


@dataclass(frozen=True)
class Output:
    """A plant's physical output in MW, as a sum of terms."""

    terms: Terms
    shape: tuple[int, ...]  # scenarios and hours


@dataclass(frozen=True)
class Rule:
    """Rows for one plant and slice. They may bring columns of their own, but no costs."""

    name: str
    value: Callable[[Case], Floats]  # the rule's parameter by plant, NaN where it does not apply
    on_commitment: Callable[[Model, Commitment, float], None] | None = None
    on_output: Callable[[Model, Commitment, Output, float], None] | None = None


RULES: list[Rule] = []


def rule_values(case: Case) -> Floats:
    """By plant and rule."""
    values = np.empty((len(case.plants.names), len(RULES)))
    for column, rule in enumerate(RULES):
        values[:, column] = rule.value(case)
    return values


def rules_of(values: Floats) -> list[tuple[Rule, float]]:
    """The rules that apply to a plant, given its row of `rule_values`, each with its parameter."""
    return [(RULES[column], float(values[column])) for column in np.flatnonzero(~np.isnan(values))]


def limits_output(values: Floats) -> bool:
    """Whether any plant is under a rule on its output."""
    return any(RULES[column].on_output for column in np.flatnonzero(~np.isnan(values).all(axis=0)))
