"""The charge for vehicles that are still under way when the model's horizon ends."""

import numpy as np

from sodta_sumo.ctm.arrays import Floats, Ragged, floats
from sodta_sumo.ctm.simulator import Simulator

_MOST_FORKS = 150  # on one way to a sink


def steps_to_go(simulator: Simulator, shares: Floats, link_steps: Floats) -> Floats:
    """For each slot, the steps left to its sink under these controls and these times on the links."""
    slots = simulator.slots
    chain, fork = (Ragged(start, start).owner for start in (slots.chain_start, slots.arc_start))
    total = np.concatenate([[0], np.cumsum(link_steps[slots.link])])
    along = total[slots.chain_start[1:]][chain] - total[:-1]
    share = np.pad(shares, (0, len(fork) - len(shares)), constant_values=1)
    beyond = np.zeros(len(slots.arc_start))  # by fork; the last entry stands for a sink
    for _ in range(_MOST_FORKS):
        by_arc = along[slots.arc_slot] + beyond[slots.chain_fork[slots.arc_chain]]
        beyond, before = floats(np.bincount(fork, share * by_arc, len(beyond))), beyond
        if np.abs(beyond - before).max() < 0.1:
            break
    return floats(along + beyond[slots.chain_fork[chain]])
