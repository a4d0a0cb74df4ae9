"""`[tuning]` in words."""

from collections.abc import Callable, Iterator

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.sensitivity import MOST_PRINTED
from gridmodes.orchestration.results.text import cell, printable, printable_lines, titled


def summarize(outcome: Outcome) -> Iterator[str]:
    if "tuned_damping" not in outcome.findings:
        return
    (row,) = outcome.reader.rows("tunings")
    outcome.details["tuning"] = row
    yield printable(f"This controller {of_tuning(row, str.upper)}")
    yield printable_lines(row["controller"])
    if row["high_frequency_gain"] is not None:
        yield f"Its gain at high frequency is {row['high_frequency_gain']:.4g}."
    if len(checks := outcome.reader.rows("tuning_latencies", order="latency_s")) > 1:
        headings = ["latency (s)", "frequency (Hz)", "damping", "least of the others", ""]
        yield from titled("The mode's exact root across the range of latency:", headings, list(map(_check, checks)))
    others = outcome.reader.rows("tuning_effects", order=("-harmed", "damping"), limit=MOST_PRINTED)
    headings = ["frequency (Hz)", "damping before", "damping after", ""]
    yield from titled("The other lightly damped modes with it:", headings, [_effect(other) for other in others])


def of_tuning(row: Row, stressed: Callable[[str], str] = str) -> str:
    """The verdict on a row of the view `tunings`, to follow its subject."""
    aim = "" if row["reached"] else f", {stressed('short')} of the target"
    harm = "harms no other mode" if row["harmless"] else f"is {stressed('not')} shown to be harmless: see the warnings"
    change = f"from {cell(row['damping_before'], '.2%')} to {cell(row['damping'], '.2%')}"
    return f"takes the damping of mode {row['mode']} {change}{aim}. It {harm}."


def _check(row: Row) -> list[str]:
    dampings = [cell(row["damping"], ".2%"), cell(row["other_damping"], ".2%")]
    return [f"{row['latency_s']:g}", f"{row['frequency_hz']:.4f}", *dampings, "" if row["harmless"] else "NOT HARMLESS"]


def _effect(row: Row) -> list[str]:
    dampings = [cell(row["damping_before"], ".2%"), cell(row["damping"], ".2%")]
    return [f"{row['frequency_hz']:.4f}", *dampings, "HARMED" if row["harmed"] else ""]
