"""One plant's optimum by trying every commitment, from the model's text and the plant's table row alone."""

from itertools import groupby, permutations, product
from math import inf

import numpy as np
from scipy.optimize import linprog


class Plant:
    def __init__(self, row, series, hours):
        self.row, self.hours = row, hours
        self.availability = series.get(row["availability"], np.ones(hours))
        self.must_run = series.get(row["must_run"], np.zeros(hours)) * self.availability > 0
        self.low, self.high = row["p_min_mw"] * self.availability, row["p_max_mw"] * self.availability
        self.heat_price = series.get(row.get("fuel"), np.zeros(hours))  # a fuel is named after its price
        self.initial = row["initial_hours"] or 0
        given = row["initial_output_mw"]
        self.before = given if self.initial > 0 and given is not None and self.low[0] <= given <= self.high[0] else None

    def limit(self, column):
        return inf if self.row[column] is None else self.row[column]

    def fixed_cost(self, on):
        """No-load and start costs, or infinity if the commitment breaks a rule."""
        row, on = self.row, np.array(on)
        if (on & (self.availability == 0)).any() or (self.must_run & ~on).any():
            return inf
        history = [self.initial > 0] * abs(self.initial) if self.initial else [on[0]] * 100
        cost, begin = row["no_load_cost_eur_h"] * on.sum(), -len(history)
        cost += row.get("no_load_fuel_mw", 0) * self.heat_price @ on
        for running, spell in groupby([*history, *on]):
            length = len(list(spell))
            end = begin + length
            if end == self.hours:
                break
            if running and length < row["min_up_h"] and self.availability[end] > 0:
                return inf
            if not running:
                waived = self.must_run[end] and (begin < 0 or self.availability[begin] == 0)
                if length < row["min_down_h"] and not waived:
                    return inf
                grade = "cold_" if length >= row["cold_after_h"] else "warm_" if length >= row["warm_after_h"] else ""
                cost += row[f"{grade}start_cost_eur"] + row.get("start_fuel_mwh", 0) * self.heat_price[end]
            begin = end
        return cost

    def dispatch_cost(self, on, price, fixed=()):
        """The least running cost less revenue along one price path, or infinity. The last outputs may be `fixed`."""
        low, high, rows, limits = self.low * on, self.high * on, [np.zeros(self.hours)], [0]
        was_on = [self.initial > 0 if self.initial else on[0], *on]
        for t in range(self.hours):
            steady = t > 0 and self.availability[t] == self.availability[t - 1]
            if on[t] and not was_on[t]:
                high[t] = min(high[t], max(self.limit("start_limit_mw"), low[t]))
            if steady and was_on[t] and not on[t]:
                high[t - 1] = min(high[t - 1], max(self.limit("stop_limit_mw"), low[t - 1]))
            if steady and was_on[t] and on[t]:
                change = np.eye(self.hours)[t] - np.eye(self.hours)[t - 1]
                rows += [change, -change]
                limits += [min(self.limit("ramp_up_mw_h"), 1e6), min(self.limit("ramp_down_mw_h"), 1e6)]
        if self.before is not None and on[0]:
            low[0] = max(low[0], self.before - self.limit("ramp_down_mw_h"))
            high[0] = min(high[0], self.before + self.limit("ramp_up_mw_h"))
        elif self.before is not None and self.before > max(self.limit("stop_limit_mw"), self.low[0]):
            return inf
        for t, output in enumerate(fixed, start=self.hours - len(fixed)):
            low[t], high[t] = max(low[t], output - 1e-5), min(high[t], output + 1e-5)
        if (low > high).any():
            return inf
        marginal = self.row["variable_cost_eur_mwh"] + self.heat_price
        result = linprog(marginal - price, rows, limits, bounds=np.column_stack([low, high]))
        return result.fun if result.success else inf

    def objective(self, on, price_da, price_id, probability):
        cost = self.fixed_cost(on)
        if cost == inf:
            return inf
        loss = cost + np.array([self.dispatch_cost(np.array(on), path) for path in price_id])
        return self.hedged(np.array(on), loss, price_id - price_da, probability) if (loss < inf).all() else inf

    def hedged(self, on, loss, per_mw_sold, probability):
        """The objective at the best day-ahead position. CVaR is the greatest mean under any corner of its weights."""
        alpha, beta = self.row["risk_alpha"], self.row["risk_beta"]
        if beta == 0:
            mean = probability @ per_mw_sold
            return probability @ loss + np.minimum(mean * self.low, mean * self.high) @ on
        corners = []
        for worst_first in map(list, permutations(range(len(loss)))):
            tail = np.diff(np.minimum(np.cumsum(probability[worst_first]) / (1 - alpha), 1), prepend=0)
            corners.append((probability + beta * tail[np.argsort(worst_first)]) / (1 + beta))
        rows = np.column_stack([corners @ per_mw_sold, -np.ones(len(corners))])
        limits = [*zip(self.low * on, self.high * on, strict=True), (None, None)]
        return linprog([*np.zeros(self.hours), 1], rows, -(corners @ loss), bounds=limits).fun

    def optimum(self, *prices):
        return min(self.objective(on, *prices) for on in product([False, True], repeat=self.hours))
