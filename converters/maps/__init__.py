"""From an OpenStreetMap file to a network, and synthetic demand for it."""
