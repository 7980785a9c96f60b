"""The SUMO process, who complies, what is observed, and the controllers."""
