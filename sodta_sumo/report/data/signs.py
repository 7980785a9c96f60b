"""The signs of a study, with what each was to show and what it showed in the first guided run."""

from pathlib import Path
from typing import Literal, NamedTuple

from sodta_sumo.guidance.sign_log import Shown, read_sign_log
from sodta_sumo.guidance.signs import Detour, Sign
from sodta_sumo.report.data.run_data import RunData

Status = Literal["as scheduled", "for a disruption", "scheduled, but not shown"]


class SignMessage(NamedTuple):
    """A time for which a sign showed a detour, or was to."""

    begin: float  # s of simulation time
    end: float
    detour: Detour
    status: Status
    drivers: int  # who took it


class ReportedSign(NamedTuple):
    """One sign."""

    sign: Sign
    messages: list[SignMessage]  # in the order of time

    @property
    def drivers(self) -> int:
        """Those whom it diverted."""
        return sum(message.drivers for message in self.messages)

    @property
    def detours(self) -> list[Detour]:
        """The different detours of its messages, in the order of their first showing."""
        return list(dict.fromkeys(message.detour for message in self.messages))


def read_signs(folder: Path, data: RunData) -> list[ReportedSign] | None:
    """Return the signs in the order in which they were chosen, or None if it is no study of signs."""
    if data.plan.signs is None:
        return None
    log = read_sign_log(folder / "runs" / f"guided-{data.summary['seeds'][0]}")
    shown = log.shown if log else {}
    return [ReportedSign(sign, _messages(sign, shown.get(sign.edge, []))) for sign in data.plan.signs]


def _messages(sign: Sign, shown: list[Shown]) -> list[SignMessage]:
    messages = []
    for begin, end, detour, drivers in shown:
        status: Status = "as scheduled" if sign.scheduled_at(begin) == detour else "for a disruption"
        messages.append(SignMessage(begin, end, detour, status, drivers))

    for begin, end, detour, _ in sign.schedule:
        if not any(each.detour == detour and each.begin < end and begin < each.end for each in shown):
            messages.append(SignMessage(begin, end, detour, "scheduled, but not shown", drivers=0))
    return sorted(messages, key=lambda message: message.begin)
