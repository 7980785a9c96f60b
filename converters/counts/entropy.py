"""The flows that meet the counts and otherwise stay closest to a prior: those of maximum entropy.

Each flow is its prior times a factor for every count that sees it, and one for every full gate on its route.
The logarithms of these factors minimize a smooth convex function, the problem's dual.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse import csr_array

from sodta_sumo.converters.counts.layout import Layout
from sodta_sumo.converters.maps.car_graph import Floats

_GIVE = 0.2  # GEH by which a count yields for each factor of e, so that counts may contradict each other
_STRONGEST = 10.0  # logarithm of a count's factor
_MOST_LEVEL = 1.5  # times the gravity model's own flows, for trips that no count sees
_MOST_UNCOUNTED = 0.5  # such trips, for each that is counted
_PATIENCE = 300.0  # s of delay that make a route e times less likely
_NEARLY_FULL = 0.6  # of a limit; emptier gates are left out of the search
_LARGEST_EXPONENT = 25.0
_PASSES, _ITERATIONS = 6, 200


@dataclass(frozen=True)
class Problem:
    layout: Layout
    shares: csr_array  # as `Layout.shares` gives them
    delays: Floats  # [edge, period], s; they put drivers off a route
    targets: Floats  # cars, by count
    limits: Floats  # [gate, period], cars
    firmness: Floats  # [gate, period]; a limit cuts a flow by at most e to this power

    def prior(self) -> Floats:
        """The gravity model's flows, at the level that the counts of each period suggest."""
        layout = self.layout
        flows = np.outer(layout.pool.prior, layout.lengths)
        flows *= np.exp(-np.minimum(layout.edges_of @ self.delays / _PATIENCE, _STRONGEST / 2))
        overlap = np.minimum.outer(layout.end, layout.bounds[1:]) - np.maximum.outer(
            layout.begin, layout.bounds[:-1]
        )
        weights = overlap.clip(0) / (layout.end - layout.begin)[:, None]  # [count, period]
        expected = (self.shares @ flows.ravel()) @ weights
        level = (self.targets @ weights) / np.where(expected > 0, expected, np.inf)
        is_seen = np.asarray(self.shares.sum(axis=0)).reshape(flows.shape) > 0
        counted = level * (flows * is_seen).sum(axis=0)
        room = _MOST_UNCOUNTED * counted / (flows * ~is_seen).sum(axis=0).clip(1e-9)
        unseen_level = np.minimum(np.minimum(level, _MOST_LEVEL), room)
        return np.asarray(flows * np.where(is_seen, level, unseen_level))

    def solve(self, prior: Floats) -> Floats:
        """Flows by [route, period], in cars."""
        watched = np.zeros(len(self.limits), dtype=bool)
        for _ in range(_PASSES):  # what a limit turns away may fill other gates
            flows = self._solve(prior, np.flatnonzero(watched))
            loads = self.layout.gates @ flows
            if not (loads > self.limits)[~watched].any():
                break
            watched |= (loads > _NEARLY_FULL * self.limits).any(axis=1)
        return flows

    def _solve(self, prior: Floats, watched: np.ndarray) -> Floats:
        counts, hours = len(self.targets), self.layout.hours
        gates, limits = self.layout.gates[watched], self.limits[watched]
        to_flows, to_routes = self.shares.T.tocsr(), gates.T.tocsr()
        give = _GIVE * np.sqrt(np.maximum(self.targets / hours, 1)) * hours
        scale = 1 / np.sqrt(np.r_[self.targets, limits.ravel()] + 1)  # evens out the curvature

        def exponents(point: Floats) -> Floats:
            tolls = to_routes @ point[counts:].reshape(limits.shape)
            return np.asarray((to_flows @ point[:counts]).reshape(prior.shape) - tolls)

        def dual(scaled: Floats) -> tuple[float, Floats]:
            point = scaled * scale
            pulls, exponent = point[:counts], exponents(point)
            flows = prior * np.exp(np.minimum(exponent, _LARGEST_EXPONENT))
            total = (flows * (1 + (exponent - _LARGEST_EXPONENT).clip(0))).sum()
            value = (
                total
                + (pulls * (give * pulls / 2 - self.targets)).sum()
                + (point[counts:] * limits.ravel()).sum()
            )
            slopes = np.r_[
                self.shares @ flows.ravel() + give * pulls - self.targets, (limits - gates @ flows).ravel()
            ]
            return float(value), slopes * scale

        lowest = np.r_[np.full(counts, -_STRONGEST), np.zeros(limits.size)]
        highest = np.r_[np.full(counts, _STRONGEST), self.firmness[watched].ravel()]
        best = minimize(
            dual,
            np.zeros(len(scale)),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(lowest / scale, highest / scale),
            options={"maxiter": _ITERATIONS, "gtol": 0.02},
        )
        return prior * np.exp(np.minimum(exponents(best.x * scale), _LARGEST_EXPONENT))
