"""The junction solver, for any number of cells in and out, and its adjoint.

The flows of all entering cells grow together, in stages. A stage ends when a cell has sent its whole
demand, or when a leaving cell is full, which stops all that feed it (FIFO). A cell with priority p grows at
p P + Q, where P sums the priorities of the cells still going and Q the squared priorities of the others.
That direction keeps the flows nearest, in L2, to the line of the priorities, as the paper's merge asks.
"""

from sodta_sumo.ctm.compiled import rule
from sodta_sumo.ctm.state import Graph, Stages, Step

EMPTY = 1e-12  # vehicles; a cell with fewer takes no part in a junction
_GOING, _ABSENT = -1, -2  # values of `Stages.stopped`


@rule
def find_congestion(graph: Graph, now: Step, stages: Stages) -> None:
    """Let every cell send its demand, and mark the junctions where that exceeds a supply."""
    for i in range(len(now.rate)):
        now.rate[i], stages.room[i] = now.sending[i], now.supply[i]
    for link in range(len(graph.link_to)):
        stages.room[graph.link_to[link]] -= now.heading[link] * now.sending[graph.link_from[link]]
    stages.congested[:] = False
    for j in range(len(now.rate)):
        if stages.room[j] < 0:
            stages.congested[graph.upstream[j]] = True


@rule
def solve_junctions(graph: Graph, now: Step, stages: Stages) -> None:
    find_congestion(graph, now, stages)
    for junction in range(len(stages.congested)):
        if stages.congested[junction]:
            solve(graph, junction, now, stages)


@rule
def solve_junctions_adjoint(graph: Graph, now: Step, stages: Stages, back: Step) -> None:
    for i in range(len(now.rate)):
        back.sending[i], back.supply[i] = back.rate[i], 0.0
    back.heading[:] = 0.0
    for junction in range(len(stages.congested)):
        if stages.congested[junction]:
            solve_adjoint(graph, junction, solve(graph, junction, now, stages), now, stages, back)


@rule
def solve(graph: Graph, junction: int, now: Step, stages: Stages) -> int:
    """Set the rate of each entering cell. Return the number of stages."""
    entering = graph.entering.items[graph.entering.start[junction] : graph.entering.start[junction + 1]]
    for place in range(graph.leaving.start[junction], graph.leaving.start[junction + 1]):
        stages.room[graph.leaving.items[place]] = now.supply[graph.leaving.items[place]]
    for i in entering:
        present = now.vehicles[i] > EMPTY
        stages.stopped[i], now.rate[i] = (_GOING, 0.0) if present else (_ABSENT, now.sending[i])
    stage = 0
    while True:
        stages.moving[stage] = stages.resting[stage] = 0.0
        for i in entering:
            if stages.stopped[i] == _GOING:
                stages.moving[stage] += graph.priority[i]
            else:
                stages.resting[stage] += graph.priority[i] ** 2
        if stages.moving[stage] == 0:
            return stage
        _advance(graph, junction, stage, _next_limit(graph, junction, stage, now, stages), now, stages)
        stage += 1


@rule
def _direction(priority: float, stages: Stages, stage: int) -> float:
    return float(priority * stages.moving[stage] + stages.resting[stage])


@rule
def _next_limit(graph: Graph, junction: int, stage: int, now: Step, stages: Stages) -> float:
    """Record which demand or supply runs out first, and return the length of the stage."""
    leaving = graph.leaving.items[graph.leaving.start[junction] : graph.leaving.start[junction + 1]]
    for j in leaving:
        stages.slope[j] = 0.0
    length = -1.0
    for place in range(graph.entering.start[junction], graph.entering.start[junction + 1]):
        i = graph.entering.items[place]
        if stages.stopped[i] == _GOING:
            pace = _direction(graph.priority[i], stages, stage)
            for link in range(graph.link_start[i], graph.link_start[i + 1]):
                stages.slope[graph.link_to[link]] += pace * now.heading[link] / now.vehicles[i]
            reach = max(0.0, (now.sending[i] - now.rate[i]) * now.vehicles[i] / pace)
            if length < 0 or reach < length:
                length, stages.limit[stage], stages.pace[stage] = reach, i, pace
    for j in leaving:
        room = max(0.0, stages.room[j])
        if stages.slope[j] * length > room:
            length, stages.limit[stage], stages.pace[stage] = room / stages.slope[j], ~j, stages.slope[j]
    return length


@rule
def _advance(graph: Graph, junction: int, stage: int, length: float, now: Step, stages: Stages) -> None:
    limit = stages.limit[stage]
    for place in range(graph.entering.start[junction], graph.entering.start[junction + 1]):
        i = graph.entering.items[place]
        if stages.stopped[i] != _GOING:
            continue
        gain = length * _direction(graph.priority[i], stages, stage) / now.vehicles[i]
        now.rate[i] = min(now.rate[i] + gain, now.sending[i])
        for link in range(graph.link_start[i], graph.link_start[i + 1]):
            stages.room[graph.link_to[link]] -= gain * now.heading[link]
            if graph.link_to[link] == ~limit and now.heading[link] > 0:
                stages.stopped[i] = stage
    if limit >= 0:
        stages.stopped[limit], now.rate[limit] = stage, now.sending[limit]


@rule
def solve_adjoint(graph: Graph, junction: int, count: int, now: Step, stages: Stages, back: Step) -> None:
    """Each stage's length is fixed by one equation, its limit. Differentiate them from the last to the first."""
    entering = graph.entering.items[graph.entering.start[junction] : graph.entering.start[junction + 1]]
    stages.length_adjoint[:count] = 0.0
    for stage in range(count - 1, -1, -1):
        limit = stages.limit[stage]
        if limit >= 0:
            multiplier = stages.length_adjoint[stage] / stages.pace[stage]
            back.sending[limit] = back.rate[limit] + multiplier * now.vehicles[limit]
            back.vehicles[limit] += multiplier * now.sending[limit]
            _charge_stages(graph.priority[limit], -multiplier, stage, stages)
            continue
        _supply_adjoint(graph, junction, stage, now, stages, back)
        for i in entering:
            if stages.stopped[i] == stage:
                by_flow = back.rate[i] / now.vehicles[i]
                back.sending[i] = 0.0
                back.vehicles[i] -= by_flow * now.rate[i]
                _charge_stages(graph.priority[i], by_flow, stage, stages)


@rule
def _supply_adjoint(graph: Graph, junction: int, stage: int, now: Step, stages: Stages, back: Step) -> None:
    """The equation of a stage that filled a cell: the flows into it sum to its supply."""
    entering = graph.entering.items[graph.entering.start[junction] : graph.entering.start[junction + 1]]
    full, by_length = ~stages.limit[stage], stages.length_adjoint[stage]
    for i in entering:
        if stages.stopped[i] == stage:
            by_length += back.rate[i] * _direction(graph.priority[i], stages, stage) / now.vehicles[i]
    multiplier = by_length / stages.pace[stage]
    back.supply[full] += multiplier
    for i in entering:
        for link in range(graph.link_start[i], graph.link_start[i + 1]):
            if graph.link_to[link] == full:
                back.heading[link] -= multiplier * now.rate[i]
                back.rate[i] -= multiplier * now.heading[link]


@rule
def _charge_stages(priority: float, by_flow: float, stage: int, stages: Stages) -> None:
    """Pass a derivative with respect to one cell's flow on to the lengths of the earlier stages."""
    for earlier in range(stage):
        stages.length_adjoint[earlier] += by_flow * _direction(priority, stages, earlier)
