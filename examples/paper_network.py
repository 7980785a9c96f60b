"""Solve the paper's ten-cell network with its incident, and compare the result with the lower bound.

python examples/paper_network.py
"""

import sodta_sumo
from sodta_sumo import models

model = models.load_model("synthetic-incident")
solution = sodta_sumo.solve_model(model)

print(f"usual routes: {solution.initial_cost:.1f} vehicle-seconds")
print(f"guided:       {solution.cost:.1f} vehicle-seconds")
print(f"lower bound:  {solution.lower_bound:.1f} vehicle-seconds")

print("Each path's share, in the three steps in which vehicles set out:")
for path, shares in solution.shares["all"].items():
    print(path, *(f"{share:5.0%}" for share in shares[:3]))
