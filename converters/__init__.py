"""Maps, SUMO files and model files, turned into the objects of the cell model."""
