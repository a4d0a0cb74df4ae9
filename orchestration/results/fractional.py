"""`[fractional]` in words: the approximation's errors, the loops' margins, and the heuristic beside a verdict."""

from collections.abc import Iterator

from gridmodes.db.query import PRESENT
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import titled

MOST_PRINTED = 12
METHODS = {
    "oustaloup": "Oustaloup's approximation",
    "refined-oustaloup": "The refined form of Oustaloup's approximation",
    "matsuda": "Matsuda's approximation",
    "continued-fraction": "The continued fraction",
}


def summarize(outcome: Outcome) -> Iterator[str]:
    findings = outcome.findings
    if "heuristic_stable" in findings:
        yield (
            f"The argument test, which is only a heuristic, says {'' if findings['heuristic_stable'] else 'un'}stable: "
            f"the least |arg| is {findings['heuristic_least_arg']:.4f}, against {findings['heuristic_bound']:.4f}."
        )
    if "approximated_terms" in findings:
        yield from _approximations(outcome)
        yield from _comparison(outcome)
        yield from _crossovers(outcome)


def _approximations(outcome: Outcome) -> Iterator[str]:
    if not (rows := outcome.reader.rows("approximations", order=("element", "gamma"), limit=MOST_PRINTED)):
        return
    title = METHODS[rows[0]["method"]] + " on [{band_low:g}, {band_high:g}] rad/s, with N = {sections}:".format(
        **rows[0]
    )
    formats = ("{element}", "{gamma:g}", "{gain_error_db:.3f}", "{phase_error_deg:.2f}", "{step_error:.2e}")
    headings = ["operator of", "order", "gain error (dB)", "phase error (°)", "step error"]
    yield from titled(title, headings, [[form.format(**row) for form in formats] for row in rows])
    for row in outcome.reader.rows("approximated_modes", shift=PRESENT, order="-shift", limit=1):
        yield f"It moves mode {row['mode']} farthest, by {row['shift']:.3g} 1/s."


def _comparison(outcome: Outcome) -> Iterator[str]:
    rows = outcome.reader.rows("compared_approximations", order=("sections", "rank"))
    shifts = {(row["sections"], row["method"]): "lost" if row["lost_roots"] else f"{row['shift']:.2e}" for row in rows}
    best = {row["sections"]: row["method"] for row in reversed(rows)}
    cells = [[str(N), *(shifts.get((N, method), "-") for method in METHODS), best[N]] for N in sorted(best)]
    title = "How far each approximation moves the critical roots, in 1/s, with N states for each operator:"
    yield from titled(title, ["N", *METHODS, "best"], cells)


def _crossovers(outcome: Outcome) -> Iterator[str]:
    rows = outcome.reader.rows("crossovers", order=("controller", "rad_per_s"), limit=MOST_PRINTED)
    formats = ("{controller}", "{rad_per_s:.4g}", "{phase_margin_deg:.1f}", "{phase_slope:.3g}")
    headings = ["loop of", "crossover (rad/s)", "phase margin (°)", "phase slope (s)"]
    yield from titled("The loops' margins:", headings, [[form.format(**row) for form in formats] for row in rows])
