"""Count the vehicles of a flow, and end flows of all kinds when the configuration ends."""

import math
from dataclasses import dataclass

from sodta_sumo.converters.files.values import FOREVER, format_time, number_of, parse_number, time_of
from sodta_sumo.converters.files.xmlfiles import Element, describe
from sodta_sumo.errors import InputError

_DAY = 86400.0  # s; SUMO's length for a flow that nothing ends
_PER_HOUR = ("vehsPerHour", "personsPerHour", "containersPerHour", "perHour")


@dataclass(frozen=True)
class Window:
    """The time that the demand covers, in s."""

    begin: float
    end: float | None

    def is_over(self, time: float) -> bool:
        return self.end is not None and time >= self.end


@dataclass(frozen=True)
class Departures:
    count: float  # expected, within the window
    begin: float  # s
    until: float  # s


def cut_flow(flow: Element, window: Window) -> Departures | None:
    """End the flow with the window, leaving earlier departures as they were. None if it begins too late."""
    interval = flow.getparent()
    if interval is not None and interval.tag == "interval":
        for key in {"begin", "end"}.intersection(interval.attrib).difference(flow.attrib):
            if key == "begin" or "number" not in flow.attrib or _headway(flow) is None:
                flow.set(key, interval.attrib[key])
    is_timed = not flow.get("begin", "").isalpha()  # else it waits for a rider, or begins "now"
    begin = time_of(flow, "begin", window.begin) if is_timed else window.begin
    if window.is_over(begin):
        return None
    headway, number = _headway(flow), number_of(flow, "number", math.inf)
    end = time_of(flow, "end", begin + _DAY if window.end is None else window.end)
    if end < begin or number < 0 or (headway is None and number == math.inf):
        raise InputError(f"{describe(flow)} needs a number or a rate, and an end after its begin.")
    if headway is None:
        count = _cut_spread_flow(flow, begin, end, number, window)
        return Departures(count, begin, end if window.end is None else min(end, window.end))
    if "end" not in flow.attrib and number < math.inf:
        end = begin + number * headway
        if window.end is None or end <= window.end:
            return Departures(_departures(begin, end, headway, window), begin, end)
    if window.end is not None and (end > window.end or "end" not in flow.attrib):
        end = window.end
        flow.attrib.pop("number", "")
        flow.set("end", format_time(end))
    return Departures(_departures(begin, end, headway, window), begin, end)


def cut_saved_flow(flow: Element, window: Window) -> float | None:
    """End a saved state's <flowState> with the window. Gives its last departure in s; None if it is over."""
    upcoming, headway = time_of(flow, "next", window.begin), _headway(flow)
    end, number = time_of(flow, "end", FOREVER), number_of(flow, "number", math.inf)
    if headway is None and 0 < number < math.inf:
        headway = round((end - time_of(flow, "begin", 0)) * 1000) // number / 1000
    left = number - number_of(flow, "done", 0)
    until = min(end, upcoming + (left * headway if headway and left < math.inf else _DAY))
    if window.end is None or until <= window.end:
        return until
    if window.is_over(upcoming):
        return None
    if not {"period", "probability", *_PER_HOUR} & set(flow.attrib):
        flow.set("period", format_time(headway or 0))
    flow.attrib.pop("number", "")
    flow.set("end", format_time(window.end))
    return window.end


def cut_calibrator(calibrator: Element, window: Window) -> float:
    """Drop a calibrator's flows that begin after the window. Gives the time in s until which it inserts."""
    until = 0.0
    for flow in calibrator.findall("flow"):
        begin = time_of(flow, "begin", window.begin)
        if window.is_over(begin):
            calibrator.remove(flow)
        elif any(number_of(flow, key, 0) > 0 for key in _PER_HOUR):
            until = max(until, time_of(flow, "end", begin + _DAY))
    return until if window.end is None else min(until, window.end)


def _cut_spread_flow(flow: Element, begin: float, end: float, number: float, window: Window) -> float:
    """A flow that spreads a number of vehicles evenly over its time."""
    headway = round((end - begin) * 1000) // max(number, 1) / 1000  # SUMO counts whole milliseconds
    if window.end is not None and end > window.end and headway > 0 and number > 0:
        del flow.attrib["number"]
        flow.set("period", format_time(headway))
        flow.set("end", format_time(min(window.end, begin + number * headway)))
        end = window.end
    elif window.end is not None and "end" not in flow.attrib:
        flow.set("end", format_time(end))
    return _departures(begin, min(end, begin + number * headway), headway, window) if headway > 0 else number


def _departures(begin: float, end: float, headway: float, window: Window) -> float:
    missed = math.ceil(max(window.begin - begin, 0) / headway - 1e-9)
    return max(math.ceil((end - begin) / headway - 1e-9) - missed, 0)


def _headway(flow: Element) -> float | None:
    """The mean time between departures in s, if the flow states a rate."""
    period = flow.get("period", "")
    try:
        if period.startswith("exp("):
            headway = 1 / parse_number(period[4:].removesuffix(")"))
        elif period:
            headway = time_of(flow, "period", 0)
        elif "probability" in flow.attrib:
            headway = 1 / number_of(flow, "probability", 0)
        elif key := next((key for key in _PER_HOUR if key in flow.attrib), None):
            headway = round(3600 / number_of(flow, key, 0), 3)
        else:
            return None
    except (ValueError, ZeroDivisionError, OverflowError):
        headway = 0
    if not 1e-9 < headway < math.inf:
        raise InputError(f"{describe(flow)} needs a period, probability or hourly rate above 0.")
    return headway
