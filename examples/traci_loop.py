"""Let a study's controller guide the drivers in a TraCI loop of your own.

sodta-sumo import demo --out results/imported
python examples/traci_loop.py results/imported/scenario.sumocfg results/demo
"""

import sys

import sumolib
import traci

import sodta_sumo

configuration, run_folder = sys.argv[1:]

traci.start([sumolib.checkBinary("sumo"), "-c", configuration, "--seed", "1", "--no-step-log"])
controller = sodta_sumo.attach(traci, run_folder)

vehicle_seconds = 0.0
while traci.simulation.getMinExpectedNumber() > 0:
    traci.simulationStep()  # the controller acts here, and your own signal control may follow
    on_road = traci.vehicle.getIDCount()
    waiting_to_enter = len(traci.simulation.getPendingVehicles())
    vehicle_seconds += (on_road + waiting_to_enter) * traci.simulation.getDeltaT()

record = controller.record()
traci.close()

print(f"{record['guided']} drivers were guided, and {record['diverted']} set out on another route.")
print(f"All drivers together took {vehicle_seconds / 3600:.1f} vehicle-hours.")
