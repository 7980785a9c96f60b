"""Reading a finished run."""

from sodta_sumo.calibration.trajectories import read_trajectories
from sodta_sumo.converters.scenario.scenario import ScenarioOptions, load_scenario
from sodta_sumo.guidance.compliance import Compliance
from sodta_sumo.simulation.job import Job, simulate


def test_a_trajectory_holds_only_the_edges_that_were_driven(tmp_path, bottleneck_config):
    routes = tmp_path / "a.rou.xml"
    routes.write_text(
        '<routes><vehicle id="a" depart="0" departEdge="1" arrivalEdge="2">'
        '<route edges="in direct neck out"/></vehicle></routes>'
    )
    network = bottleneck_config.with_name("bottleneck.net.xml")
    scenario = load_scenario(network, tmp_path / "scenario", ScenarioOptions(routes=(routes,)))
    simulate(Job(scenario, tmp_path / "run", 1, Compliance(share=0)))
    (trajectory,) = read_trajectories(tmp_path / "run")
    assert trajectory.route == ("direct", "neck")
    assert 0 < trajectory.exits[0] < trajectory.exits[1]
