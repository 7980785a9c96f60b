"""The controllers that guide vehicles through TraCI, in open or closed loop."""
