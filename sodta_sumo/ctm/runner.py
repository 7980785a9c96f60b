"""Drive the passes over all regions: hand each its part of the arrays, and put their results together."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from sodta_sumo.ctm.arrays import Floats, Ints, floats, ints
from sodta_sumo.ctm.cells import Parameters
from sodta_sumo.ctm.jit.bundles import bundle, bundle_each
from sodta_sumo.ctm.jit.threads import run_tasks
from sodta_sumo.ctm.layout.distribution import NodesByRegion
from sodta_sumo.ctm.layout.nodes import SPLIT_SLOTS
from sodta_sumo.ctm.layout.partition import Partition
from sodta_sumo.ctm.layout.region import Messages, RegionArrays, SharedArrays
from sodta_sumo.ctm.layout.state import BinSums, Tape
from sodta_sumo.ctm.passes import PHASES_IN_A_STEP, backward_pass, forward_pass
from sodta_sumo.ctm.tape_memory import MARK_TYPE, TapeBudget, TapeMemory, borrowed

Checkpoint = list[NDArray[Any]]


class PassRunner:
    """The state of one run of the model, and its tape.

    Attributes:
        end_step: The step at which the passes end. It is one more than the run's steps, because a last step
            only deals out the vehicles that the one before it moved.
        control_gradient: (periods, controls) The derivatives that the backward passes have found so far.
    """

    def __init__(
        self,
        partition: Partition,
        nodes: NodesByRegion,
        period_of: Ints,
        bin_of: Ints,
        tolerance: float,
        tape_bytes: float,
    ) -> None:
        """Set up the arrays of an empty network.

        Args:
            partition: The regions of the network.
            nodes: The nodes of those regions.
            period_of: (steps,) The period whose controls hold in each step.
            bin_of: (steps,) The bin of time to whose sums each step is added.
            tolerance: The vehicles below which a path's slot may sleep. With 0 all stay awake, and the tape
                is float64 in place of float32.
            tape_bytes: The most memory for the tapes of all regions.
        """
        self.end_step = len(bin_of) + 1
        self._networks = partition.networks
        self._slots = nodes.slots
        self._period_of = ints(np.append(period_of, period_of[-1]))
        self._bin_of = bin_of
        self._tolerance = tolerance
        self._bin_count = int(bin_of[-1]) + 1
        self._cell_count = len(partition.region_of)
        self._link_count = len(partition.local_link)
        self._slot_count = sum(len(slots) for slots in nodes.slots)

        # The regions get their real tapes for each run.
        value_type = np.dtype(np.float32 if tolerance > 0 else np.float64)
        no_tape = Tape.on(np.empty(0, value_type), np.empty(0, MARK_TYPE))
        self._regions = [
            RegionArrays.of(network, region_nodes, no_tape)
            for network, region_nodes in zip(partition.networks, nodes.nodes, strict=True)
        ]
        most_taped = ints([region.most_taped for region in self._regions])
        self._budget = TapeBudget(most_taped, self.end_step, value_type, tape_bytes)
        self._memory: TapeMemory | None = None

        self._messages = Messages.zeros(nodes.outlet_count, partition.message_count)
        self._message_adjoint = Messages.zeros(nodes.outlet_count, partition.message_count)
        self._carried_over: list[NDArray[Any]] = [self._messages.crossing]
        for region in self._regions:
            self._carried_over += region.carried_over
        self._empty_network = self.checkpoint()

    @contextmanager
    def running(self, parameters: Parameters, controls: Floats) -> Iterator[Self]:
        """Begin a run under these inputs from an empty network. The passes may be called only within it.

        The tables by bin and by period last only as long, since a fit keeps a runner for each of its samples.
        """
        idle_regions = self._regions
        with borrowed(self._budget.block_bytes, self._memory) as memory:
            self._memory = memory
            tapes = memory.tapes(self._budget)
            self._regions = [
                region.for_a_run(self._bin_count, tape)
                for region, tape in zip(idle_regions, tapes, strict=True)
            ]
            self._bundled_regions = bundle_each(self._regions)
            self.restore(self._empty_network)
            self._take_inputs(parameters, controls)
            try:
                yield self
            finally:
                self._regions = idle_regions
                del self._bundled_regions, self._shared, self.control_gradient

    def _take_inputs(self, parameters: Parameters, controls: Floats) -> None:
        """Give each region the parameters of its cells, and bundle the arrays that all have in common."""
        self._parameters = [_parameters_of(parameters, network.cells) for network in self._networks]
        self._bundled_parameters = bundle_each(self._parameters)

        self.control_gradient = np.zeros(controls.shape)
        shared = SharedArrays(
            epoch_of=parameters.epoch_of(np.arange(len(self._bin_of))),
            bin_of=self._bin_of,
            period_of=self._period_of,
            controls=floats(controls),
            control_gradient=self.control_gradient,
            messages=self._messages,
            message_adjoint=self._message_adjoint,
        )
        self._shared = bundle(shared)

    def checkpoint(self) -> Checkpoint:
        """Return a copy of all that passes from one step to the next."""
        return [array.copy() for array in self._carried_over]

    def restore(self, checkpoint: Checkpoint) -> None:
        """Put the network back into the state of a checkpoint."""
        for array, saved in zip(self._carried_over, checkpoint, strict=True):
            array[:] = saved

    def run_untaped(self) -> None:
        """Run all steps, and tape none."""
        self._clear_tapes()
        self._forward(0, self.end_step, taping=False)

    def fill_tape(self, first_step: int, end_step: int) -> int:
        """Run and tape the steps up to `end_step`, or until the tape is full. Return the next step."""
        self._clear_tapes()
        step = first_step
        while step < end_step:
            room = self._budget.steps_that_fit([region.tape for region in self._regions])
            if room == 0:
                break
            next_step = min(end_step, step + room)
            self._forward(step, next_step, taping=True)
            step = next_step
        return step

    def _forward(self, first_step: int, end_step: int, taping: bool) -> None:
        work = partial(
            forward_pass,
            self._bundled_regions,
            self._bundled_parameters,
            self._shared,
            self._tolerance,
            taping,
            *self._phases(first_step, end_step),
        )
        run_tasks(work, len(self._regions))

    def _clear_tapes(self) -> None:
        _set_to_zero(region.tape.top for region in self._regions)

    def sums(self) -> BinSums:
        """Return the sums of the steps that have run, for all cells of the network."""
        total = BinSums.zeros(self._bin_count, self._cell_count)
        for network, region in zip(self._networks, self._regions, strict=True):
            for whole, part in zip(total, region.sums, strict=True):
                whole[:, self._columns(network.own_cells)] = part[:, : network.own_count]
        return total

    def remaining(self) -> Floats:
        """Return the vehicles (slots,) that are now in each slot."""
        vehicles = np.zeros(self._slot_count)
        for slots, region in zip(self._slots, self._regions, strict=True):
            places, awake_slots = _awake_slots(region, slots)
            vehicles[awake_slots] = region.awake.vehicles[places]
        return vehicles

    def begin_backward(
        self, d_vehicles: Floats | float, d_outflow: Floats | float, d_remaining: Floats | float
    ) -> None:
        """Start the adjoint at the end of the run, from the cost's derivatives.

        Args:
            d_vehicles: (bins, cells) With respect to the sums of the vehicles.
            d_outflow: (bins, cells) With respect to the sums of the outflows.
            d_remaining: (slots,) With respect to the vehicles that remain.
        """
        d_vehicles = np.broadcast_to(d_vehicles, (self._bin_count, self._cell_count))
        d_outflow = np.broadcast_to(d_outflow, (self._bin_count, self._cell_count))
        d_remaining = np.broadcast_to(d_remaining, self._slot_count)

        for network, slots, region in zip(self._networks, self._slots, self._regions, strict=True):
            _set_to_zero([*region.adjoint, region.price])
            own = self._columns(network.own_cells)
            region.sum_adjoint.vehicles[:, : network.own_count] = d_vehicles[:, own]
            region.sum_adjoint.outflow[:, : network.own_count] = d_outflow[:, own]
            places, awake_slots = _awake_slots(region, slots)
            region.price[places] = d_remaining[awake_slots]

        self._gradients = [_zero_gradient(own, len(own.wave)) for own in self._parameters]

    def backward(self, first_step: int, end_step: int) -> None:
        """Run the adjoint of the steps that are on the tape, from `end_step` back to `first_step`."""
        work = partial(
            backward_pass,
            self._bundled_regions,
            self._bundled_parameters,
            bundle_each(self._gradients),
            self._shared,
            *self._phases(first_step, end_step),
        )
        run_tasks(work, len(self._regions))

    def parameter_gradient(self) -> Parameters:
        """Return the cost's derivatives with respect to the parameters of all cells of the network."""
        total = _zero_gradient(self._parameters[0], self._cell_count)
        for network, gradient in zip(self._networks, self._gradients, strict=True):
            for whole, part in zip(total.cell_arrays, gradient.cell_arrays, strict=True):
                whole[..., self._columns(network.cells)] += part
        return total

    def toll(self) -> Floats:
        """Return the tolls (bins, links) of all links of the network."""
        toll = np.empty((self._bin_count, self._link_count))
        for network, region in zip(self._networks, self._regions, strict=True):
            toll[:, self._columns(network.links)] = region.toll
        return toll

    def _columns(self, numbers: Ints) -> Ints | slice:
        """Return an index for a region's cells or links. A lone region has all, and a slice is quicker."""
        return numbers if len(self._regions) > 1 else slice(None)

    def _phases(self, first_step: int, end_step: int) -> tuple[int, int]:
        """Return the first phase of these steps, and the phase after their last."""
        all_phases = PHASES_IN_A_STEP * self.end_step - 1
        return PHASES_IN_A_STEP * first_step, min(PHASES_IN_A_STEP * end_step, all_phases)


def _parameters_of(parameters: Parameters, cells: Ints) -> Parameters:
    """Return the parameters of some cells, in contiguous arrays."""
    arrays = [floats(array.take(cells, axis=-1)) for array in parameters.cell_arrays]
    return Parameters(ints(parameters.epoch_start), *arrays)


def _zero_gradient(parameters: Parameters, cell_count: int) -> Parameters:
    """Return zeros for the epochs of these parameters, and for so many cells."""
    arrays = [np.zeros((*array.shape[:-1], cell_count)) for array in parameters.cell_arrays]
    return Parameters(parameters.epoch_start, *arrays)


def _awake_slots(region: RegionArrays, slots: Ints) -> tuple[slice, Ints]:
    """Return the places of a region's slots that are awake, and which of its `slots` stands at each."""
    first_slot = region.nodes.first[SPLIT_SLOTS]
    places = slice(first_slot, region.awake.end[0])
    return places, slots[region.awake.node[places] - first_slot]


def _set_to_zero(arrays: Iterable[NDArray[Any]]) -> None:
    for array in arrays:
        array.fill(0)
