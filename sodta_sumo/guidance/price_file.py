"""Write prices.xml: each edge's time and toll by interval, as duarouter and sumo-gui read them."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from lxml import etree

from sodta_sumo.converters.files.values import format_time
from sodta_sumo.converters.files.xmlfiles import Element, write_xml
from sodta_sumo.guidance.prices import Prices, TurnPrice

_CLOSED = 3600.0  # s; the time of an edge none of whose turns is open


def write_prices(prices: Prices, path: Path) -> None:
    """An edge's figures are the means over its open turns, weighted by their traffic."""
    write_xml(path, "meandata", _intervals(prices))


def _intervals(prices: Prices) -> Iterator[Element]:
    by_edge = defaultdict(list)
    for (edge, _), turn in prices.turns.items():
        by_edge[edge].append(turn)
    periods = max((max(len(t.traveltime), len(t.toll)) for t in prices.turns.values()), default=0)
    for period in range(periods):
        begin, end = (format_time(prices.begin + k * prices.period_seconds) for k in (period, period + 1))
        interval = etree.Element("interval", id="prices", begin=begin, end=end)
        for edge, turns in by_edge.items():
            time, toll = (round(value, 1) for value in _mean(turns, period))
            etree.SubElement(
                interval, "edge", id=edge, traveltime=str(time), toll=str(toll), cost=f"{time + toll:.1f}"
            )
        yield interval


def _mean(turns: list[TurnPrice], period: int) -> tuple[float, float]:
    total = time = toll = 0.0
    for turn in turns:
        if (seconds := turn.traveltime[min(period, len(turn.traveltime) - 1)]) is not None:
            weight = turn.vehicles + 1
            total += weight
            time += weight * seconds
            toll += weight * turn.toll[min(period, len(turn.toll) - 1)]
    return (time / total, toll / total) if total else (_CLOSED, 0.0)
