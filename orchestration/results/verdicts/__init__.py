"""A study's verdicts, each worded once: the command prints it, and `--json` and the report read it from `details`."""

import re
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Literal

from gridmodes.orchestration.results.doubts import doubt_of
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import printable

SMALL_SIGNAL = "large disturbances"
"""What every verdict from a linear model leaves open."""

_SHOUTED = re.compile(r"^(Stable$|Unstable|Synchronism is lost|Fails(?= the criteria))")


@dataclass(frozen=True)
class Verdict:
    tone: Literal["bad", "doubtful", "good", "plain"]
    headline: str
    detail: str = ""
    analysis: str = ""  # the section of the study file that asked
    searched: str = ""
    left_open: str = ""
    doubt: str = ""  # why the operating point is not credible
    reservation: str = ""  # a few words that a report adds to the headline

    @property
    def grounds(self) -> list[str]:
        """The lines that say what it rests on."""
        labelled = {"DOUBTFUL operating point": self.doubt, "Searched": self.searched, "Left open": self.left_open}
        return [f"{label}: {words}." for label, words in labelled.items() if words]


def announce(outcome: Outcome, verdict: Verdict) -> str:
    """Add a verdict to the study's details, with any doubt about its operating point, and give it as a paragraph."""
    if doubt := doubt_of(outcome.reader):
        reservation = " ".join(filter(None, [verdict.reservation, "at a doubtful operating point"]))
        tone: Literal["bad", "doubtful"] = "bad" if verdict.tone == "bad" else "doubtful"
        verdict = replace(verdict, tone=tone, doubt=printable(doubt), reservation=reservation)
    outcome.details.setdefault("verdicts", []).append(asdict(verdict))
    headline = _SHOUTED.sub(lambda found: found[0].upper(), verdict.headline)
    return "\n".join([f"{headline}. {verdict.detail}".rstrip(), *verdict.grounds])


def clauses(parts: Iterable[str]) -> str:
    return "; ".join(filter(None, parts))
