import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from ctm_networks import plain_model

from sodta_sumo.ctm.bundle import bundle
from sodta_sumo.ctm.simulator import Simulator
from sodta_sumo.ctm.traffic import Demand

DIFFERENTIATE = """
from ctm_networks import plain_model
from sodta_sumo.ctm import sweeps
from sodta_sumo.ctm.simulator import Simulator

cells, traffic, parameters = plain_model([(0, 1)], [(0, 0, 1)], 2)
simulator = Simulator(cells, traffic)
simulator.gradient(parameters, simulator.controls())
"""


def test_a_second_process_compiles_nothing():
    exec(DIFFERENTIATE, {})
    check = "assert not (sweeps.forward.stats.cache_misses or sweeps.backward.stats.cache_misses)"
    subprocess.run([sys.executable, "-c", DIFFERENTIATE + check], cwd=Path(__file__).parent, check=True)


def test_a_bundle_refuses_an_array_that_it_would_misread():
    with pytest.raises(ValueError, match=r"Demand\.step is not contiguous"):
        bundle(Demand(np.arange(3), np.arange(6)[::2], np.ones(3)))


def test_parameters_may_come_in_any_layout():
    cells, traffic, parameters = plain_model([(0, 1)], [(0, 0, 5)], 4)
    simulator = Simulator(cells, traffic)
    broadcast = parameters._replace(capacity=np.broadcast_to(2, (1, 2)))
    assert simulator.gradient(broadcast, simulator.controls()).cost == pytest.approx(5 + 3 + 1)
