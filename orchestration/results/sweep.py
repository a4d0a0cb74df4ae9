"""`[sweep]` in words: the variants, the worst first."""

import math
from collections.abc import Iterator

from gridmodes.db.query import Row
from gridmodes.orchestration.results import ranking
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import table
from gridmodes.orchestration.results.verdicts.sweep import of_passes

MOST_PRINTED = 15
MOST_PRINTED_ASIDE = 5
MOST_DETAILED = 1000


def summarize(outcome: Outcome) -> Iterator[str]:
    rows = outcome.reader.rows("contingencies", order=ranking.WORST_FIRST)
    if not rows:
        return
    outcome.details["variant_counts"] = ranking.tally(rows)
    outcome.details["variants"] = [_spelled(row) for row in rows[:MOST_DETAILED]]
    yield ranking.tally_in_words(rows)
    if outcome.file and outcome.file.sweep and outcome.file.sweep.screen:
        outcome.details["variants_screened"] = sum(row["screened"] for row in rows)
    outcome.details["variant_passes"] = ranking.passes(rows)
    if "complete" in outcome.findings or (outcome.file and outcome.file.criteria):
        verdict = of_passes(outcome.criteria, outcome.findings, rows)
        yield f"{verdict.headline}. {verdict.detail}"
    for title, headings, cells, left_out in ranking.listings(
        ranking.with_names(rows, outcome.names), MOST_PRINTED, MOST_PRINTED_ASIDE
    ):
        rest = f"\n... and {left_out:,} more in the view `contingencies`." if left_out else ""
        yield f"{title}:\n{table(headings, cells)}{rest}"
    if any(row["screened"] for row in rows):
        yield ranking.WHAT_SCREENED_MEANS


def _spelled(row: Row) -> Row:
    """An infinite time is spelled out as in protobuf's JSON, since a `Struct` may hold no such number."""
    spellings = {math.inf: "Infinity", -math.inf: "-Infinity"}
    return {name: spellings.get(value, value) for name, value in row.items()}
