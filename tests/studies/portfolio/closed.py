"""Both models for a `random_portfolio`, as the sources word them: one variable at a time, with big-M rows.

It shares no code with the package.
"""

from collections import defaultdict
from itertools import permutations, product

import highspy
import numpy as np

BIG = 400  # MWh; more than any position


class Closed:
    def __init__(self, table):
        self.highs, self.table, self.hours = highspy.Highs(), table, range(table["hours"])
        self.highs.silent()
        self.highs.setOptionValue("mip_rel_gap", 0)
        self.require = self.highs.addConstr
        self.market = table.get("intraday") or table["balancing"]
        self.chances = [section["probabilities"] for section in (table["day_ahead"], self.market, table["weather"])]
        self.first = np.array(table["day_ahead"]["prices"])
        self.second = self.first[:, None] + np.array(self.market["spreads"])
        self.wind, self.plant, self.storage, self.load = (
            next(iter(table[kind].values())) for kind in ("renewables", "plants", "storages", "loads")
        )
        self.most = self.wind["capacity_mw"] + self.plant["p_max_mw"] + self.storage["turbine_mw"]
        self.least = -(self.storage["pump_mw"] + np.add(self.load["load_mw"], self.load["up_mw"]))

    def amounts(self, low=0, high=BIG):
        return defaultdict(lambda: self.highs.addVariable(low, high))

    def switches(self):
        return defaultdict(self.highs.addBinary)

    def curve(self, prices, quantities):
        for a, b in permutations(range(len(prices)), 2):
            if prices[a] <= prices[b]:
                self.require(quantities[a] <= quantities[b])

    def operate(self, weather, on):
        """One leaf's net output by hour, and its cost."""
        plant, storage, load, require = self.plant, self.storage, self.load, self.require
        started, output, dear, turbine, pump, up, down, fed = (self.amounts() for _ in range(8))
        ((kink, dear_cost),), level, net, cost = plant["segments"], storage["level_mwh"], [], 0
        for t in self.hours:
            require(output[t] >= plant["p_min_mw"] * on[t])
            require(output[t] <= plant["p_max_mw"] * on[t])
            require(dear[t] >= output[t] - kink)
            require(started[t] >= on[t] - (on[t - 1] if t else 0))
            if t:
                require(output[t] - output[t - 1] <= plant["ramp_up_mw_h"] + BIG * (1 - on[t - 1]))
                require(output[t - 1] - output[t] <= plant["ramp_down_mw_h"] + BIG * (1 - on[t]))
            if t and plant["min_up_h"] == 2:
                require(on[t] >= started[t - 1])
            level = level + storage["pump_efficiency"] * pump[t] - turbine[t]
            require(level >= (storage["level_mwh"] if t == self.hours[-1] else 0))
            require(level <= storage["energy_mwh"])
            require(turbine[t] * (1 / storage["turbine_mw"]) + pump[t] * (1 / storage["pump_mw"]) <= 1)
            require(up[t] <= load["up_mw"][t])
            require(down[t] <= load["down_mw"][t])
            require(fed[t] <= (available := self.wind["output_mw"][weather][t]))
            net.append(fed[t] + output[t] + turbine[t] - pump[t] - load["load_mw"][t] - up[t] + down[t])
            cost = cost + plant["variable_cost_eur_mwh"] * (output[t] - dear[t]) + dear_cost * dear[t]
            cost = cost + plant["start_cost_eur"] * started[t] + plant["no_load_cost_eur_h"] * on[t]
            cost = cost + self.wind["curtail_cost_eur_mwh"] * (available - fed[t])
        require(sum(up.values()) == sum(down.values()))
        require(sum(up.values()) <= load["shift_mwh"])
        return net, cost

    def optimum(self, mode=None):
        """The highest objective. `mode` fixes every hour as active (1) or passive (0)."""
        days, seconds, weathers = (range(len(chances)) for chances in self.chances)
        sequential, require = self.table["model"] == "sequential", self.require
        q, x, long, short = self.amounts(-BIG), self.amounts(-BIG), self.amounts(), self.amounts()
        active = self.switches() if mode is None else defaultdict(lambda: mode)
        for i, t in product(days, self.hours):
            self.curve(self.second[i, :, t], [x[i, j, t] for j in seconds])
            for position in [q[i, t], *(q[i, t] + x[i, j, t] for j in seconds if sequential)]:
                require(position <= self.most)
                require(position >= float(self.least[t]))
        for t in self.hours:
            self.curve(self.first[:, t], [q[i, t] for i in days])
        if "liquidity" in self.market:
            self.limit_volume(q, x, days, seconds)
        profits, commitments = [], defaultdict(self.switches)
        for i, j, w in product(days, seconds, weathers):
            net, cost = self.operate(w, commitments[(i, j, w) if self.plant["commitment"] == "real-time" else i])
            profit = -cost
            for t in self.hours:
                first, second = float(self.first[i, t]), float(self.second[i, j, t])
                low, high, key = min(first, second), max(first, second), (i, j * sequential, w, t)
                if sequential:
                    low, high = low * (0.5 if low > 0 else 1.5), high * (1.5 if high > 0 else 0.5)
                else:
                    require(x[i, j, t] <= BIG * (second > first) * active[i, t])
                    require(x[i, j, t] >= -BIG * (second < first) * active[i, t])
                    require(long[key] + short[key] <= BIG * (1 - active[i, t]))
                require(net[t] == q[i, t] + x[i, j, t] + long[key] - short[key])
                profit = profit + first * q[i, t] + second * x[i, j, t] + low * long[key] - high * short[key]
            profits.append((self.chances[0][i] * self.chances[1][j] * self.chances[2][w], profit))
        return self.maximum(profits)

    def limit_volume(self, q, x, days, seconds):
        size, volume, selling = self.amounts(), self.amounts(), self.switches()
        for i, j in product(days, seconds):
            for t in self.hours:
                self.require(size[i, t] <= q[i, t] + BIG * (1 - selling[i, t]))
                self.require(size[i, t] <= BIG * selling[i, t] - q[i, t])
                self.require(volume[i, j, t] >= x[i, j, t])
                self.require(volume[i, j, t] >= -x[i, j, t])
            self.require(sum(volume[i, j, t] - self.market["liquidity"] * size[i, t] for t in self.hours) <= 0)

    def maximum(self, profits):
        risk = {"alpha": 0.9, "beta": 0} | self.table.get("risk", {})
        threshold, below = self.highs.addVariable(-1e6, 1e6), self.amounts(0, 1e7)
        cvar = 1.0 * threshold
        for leaf, (chance, profit) in enumerate(profits):
            self.require(below[leaf] >= threshold - profit)
            cvar = cvar - chance / (1 - risk["alpha"]) * below[leaf]
        self.highs.maximize(sum(chance * profit for chance, profit in profits) + risk["beta"] * cvar)
        assert self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return self.highs.getObjectiveValue() / (1 + risk["beta"])
