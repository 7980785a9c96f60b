"""Run a small study from Python, and read its result.

python examples/study.py demo results/example
"""

import sys

import sodta_sumo
from sodta_sumo import Compliance, StudyOptions

scenario, run_folder = sys.argv[1:]

# These options make the study quick. Leave out the last three for one that you mean to quote.
options = StudyOptions(compliance=Compliance(share=0.3), mode="open", seeds=[1], days=2, planning_runs=4)
study = sodta_sumo.run_study(scenario, run_folder, options)

print(study.summary["answer_sentence"])
for doubt in study.doubts:
    print(f"Doubt: {doubt}")
for arm, hours in study.vehicle_hours.items():
    print(f"{arm}: {hours.mean():.1f} vehicle-hours on the given day")
print(f"Report: {study.folder / 'report.html'}")
