"""From streets to cells, with their fundamental diagrams."""
