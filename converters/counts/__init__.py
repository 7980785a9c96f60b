"""From traffic counts to a demand that meets them in SUMO."""
