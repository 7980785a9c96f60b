"""Running SUMO: one job, its process, and the runners that spread jobs over cores or a cluster."""
