"""The yardstick: the paper's loop as a plain script on stock pymoo, with no uavopt in it.

PSO clusters and PSO places, each with 100 particles for 50 generations on a vectorised problem,
and every cluster is placed at every K.

    python benchmarks/stock_pymoo.py problems/uniform-1.csv
"""

import sys

import numpy as np
from pymoo.algorithms.soo.nonconvex.pso import PSO
from pymoo.core.problem import Problem
from pymoo.optimize import minimize


class Clustering(Problem):
    def __init__(self, xy, k):
        super().__init__(n_var=2 * k, n_obj=1, xl=0.0, xu=1000.0)
        self.xy = xy

    def squared(self, x):
        return ((x.reshape(len(x), -1, 1, 2) - self.xy) ** 2).sum(axis=3)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = self.squared(x).min(axis=1).sum(axis=1)


class Placement(Problem):
    def __init__(self, users, k):
        super().__init__(n_var=3, n_obj=1, xl=[0, 0, 60], xu=[1000, 1000, 120])
        self.users, self.k = users, k

    def _evaluate(self, x, out, *args, **kwargs):
        ux, uy, indoor, depth = self.users.T
        r, h = np.hypot(x[:, :1] - ux, x[:, 1:2] - uy), x[:, 2:]
        d = np.hypot(r, h)
        los = 1 / (1 + 9.6 * np.exp(-0.28 * (np.degrees(np.arctan2(h, r)) - 9.6)))
        outside = 20 * np.log10(4 * np.pi * 2e9 * d / 299792458) + los + 20 * (1 - los)
        inside = 20 * np.log10(2 * d) + 31.4 + 15 + 14 * (1 - r / d) ** 2 + 0.5 * depth
        loss = 10 ** (np.where(indoor > 0, inside, outside) / 10)
        out["F"] = (2 ** (1e6 * len(ux) * self.k / 50e6) - 1) * 1e-13 * loss.sum(axis=1)


def pso(problem):
    return minimize(problem, PSO(pop_size=100), ("n_gen", 50), seed=1)


def main(path):
    users = np.loadtxt(path, delimiter=",", skiprows=1)
    for k in range(1, len(users) + 1):
        clustering = Clustering(users[:, :2], k)
        labels = clustering.squared(pso(clustering).X[None])[0].argmin(axis=0)
        powers = [pso(Placement(users[labels == j], k)).F[0] for j in np.unique(labels)]
        if max(powers) <= 1:
            print(k, max(powers))
            return


if __name__ == "__main__":
    main(sys.argv[1])
