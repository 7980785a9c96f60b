"""What each cell supplies to its traffic, in metres and seconds: the stages behind its fundamental diagram.

`survey` measures the cells, `headways` gives their saturation flow, and `service` the part of it that signals
and foes leave. From those follow `capacity`, `travel_time` and `room`. The constants describe SUMO's default
driver, and tests/converters/cells/test_street_physics.py holds them against SUMO.
"""
