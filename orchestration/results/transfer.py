"""`[transfer]` in words."""

from collections.abc import Iterator
from typing import Literal

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, printable, titled
from gridmodes.orchestration.results.verdicts import SMALL_SIGNAL, Verdict, announce, clauses

MOST_PRINTED, MOST_DETAILED = 10, 200


def summarize(outcome: Outcome) -> Iterator[str]:
    if "transfer_limit_mw" not in outcome.findings:
        return
    rows = outcome.reader.rows("transfer_limits", order=("secure", "limit_mw", "position"), limit=MOST_DETAILED)
    outcome.details["transfer_limits"] = rows
    yield announce(outcome, of_limit(rows[0]))
    if rows[1:]:
        cells = [[row["outage"] or "none", f"{row['limit_mw']:,.1f}", _cause(row)] for row in rows[:MOST_PRINTED]]
        yield from titled("The limit under each outage, the least first:", ["outage", "MW", "limited by"], cells)
    curve = outcome.reader.rows("transfer_curve", position=rows[0]["position"], order="transfer_mw")
    headings = ["transfer (MW)", "interface (MW)", "lowest voltage", "frequency (Hz)", "damping", ""]
    yield from titled("The transfers that were tried:", headings, [_tried(row) for row in curve])


def of_limit(row: Row) -> Verdict:
    """The verdict on a row of the view `transfer_limits`."""
    under = f" with {row['outage']} out" if row["outage"] else ""
    if not row["secure"]:
        return _verdict("bad", "No transfer meets the criteria", f"The case already fails{under}, since {_cause(row)}.")
    if row["limited_by"] == "headroom" and not round(row["limit_mw"], 3):
        return _verdict("doubtful", "Nothing can be transferred", f"That is because {row['cause']}.")
    links = {"headroom": "The criteria still hold there, but", "doubt": "Beyond it the operating point is doubtful:"}
    link = links.get(row["limited_by"], "Beyond it,")
    detail = f"The interface then carries {row['interface_mw']:,.1f} MW. {link} {_cause(row)}."
    return _verdict("plain", f"The transfer limit is {row['limit_mw']:,.1f} MW{under}", detail)


def _verdict(tone: Literal["bad", "doubtful", "plain"], headline: str, detail: str) -> Verdict:
    searched = "the power flow and the modes at each transfer that was tried, against the criteria"
    left_open = clauses(["the transfers between those tried", "the branches' ratings", SMALL_SIGNAL])
    return Verdict(tone, printable(headline), printable(detail), "transfer", searched, left_open)


def _cause(row: Row) -> str:
    if not row["element"] or row["limited_by"] == "doubt":
        return str(row["cause"])
    return f"{row['cause']} ({'at' if row['element'].startswith('bus.') else 'led by'} {row['element']})"


def _tried(row: Row) -> list[str]:
    forms = {"transfer_mw": ",.1f", "interface_mw": ",.1f", "min_voltage": ".4f", "frequency_hz": ".4f"}
    numbers = [cell(row[key], form) for key, form in forms.items()]
    return [*numbers, cell(row["damping"], ".3%"), "" if row["passes"] else "FAILS"]
