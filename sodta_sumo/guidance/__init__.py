"""What is advised and to whom: the plan, who complies, and the limits on detours."""
