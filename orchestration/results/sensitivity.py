"""`[sensitivity]` and `[response]` in words."""

from collections.abc import Iterator

from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.participation import leading
from gridmodes.orchestration.results.text import titled

MOST_PRINTED = 10


def summarize(outcome: Outcome) -> Iterator[str]:
    if "sensitivity_parameters" in outcome.findings:
        yield from _sensitivities(outcome)
    if "response_points" in outcome.findings:
        yield from _peaks(outcome)


def _sensitivities(outcome: Outcome) -> Iterator[str]:
    headings = ["mode", "parameter", "value", "eigenvalue per unit rise", "damping ratio per unit rise"]
    cells = [
        [
            str(row["mode"]),
            outcome.names.beside(row["parameter"]),
            f"{row['value']:.5g}",
            f"{row['re']:+.4g} {row['im']:+.4g}j",
            f"{row['damping_slope']:+.4g}",
        ]
        for row in leading(outcome, "sensitivity_sizes", "-size")
    ]
    return titled("The parameters that move the real part most, for their size:", headings, cells)


def _peaks(outcome: Outcome) -> Iterator[str]:
    rows = [
        outcome.reader.rows("responses", input=peak["input"], output=peak["output"], order="-magnitude", limit=1)[0]
        for peak in outcome.reader.rows("response_peaks", order="-magnitude", limit=MOST_PRINTED)
    ]
    cells = [[row["input"], row["output"], f"{row['frequency_hz']:.4g}", f"{row['magnitude']:.4g}"] for row in rows]
    return titled("The highest peaks of the frequency responses:", ["input", "output", "frequency (Hz)", "gain"], cells)
