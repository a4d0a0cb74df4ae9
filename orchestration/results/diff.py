"""`[diff]` in words."""

from collections.abc import Iterator

from gridmodes.db.query import Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.text import cell, counted, titled
from gridmodes.orchestration.results.verdicts import Verdict, announce

MOST_PRINTED, MOST_DETAILED = 12, 200


def summarize(outcome: Outcome) -> Iterator[str]:
    if "diff_changes" not in outcome.findings:
        return
    changes = outcome.reader.rows("diff_changes", order="change")
    pairs = outcome.reader.rows("diff_modes", order="pair", limit=MOST_DETAILED)
    moves: dict[int, dict[str, float]] = {}
    for move in outcome.reader.rows("diff_moves", order=("pair", "change"), limit=MOST_DETAILED * len(changes) or 1):
        moves.setdefault(move["pair"], {})[move["name"]] = move["damping"]
    outcome.details["changes"] = changes
    key = "diff_modes" if "complete" in outcome.findings else "modes"  # a study's own modes keep their place
    outcome.details[key] = [pair | {"moves": moves.get(pair["pair"], {})} for pair in pairs]
    yield announce(outcome, _verdict(len(changes), pairs))
    cells = [[str(row["change"]), row["name"], row["description"]] for row in changes]
    yield from titled("What changed:", ["change", "of", ""], cells)
    headings = ["before", "after", "Hz before", "Hz after", "damping before", "damping after"]
    headings += [*(f"change {row['change']}" for row in changes), "remainder"]
    cells = [_cells(pair, [moves.get(pair["pair"], {}).get(row["name"]) for row in changes]) for pair in pairs]
    title = "The least damped modes, matched by shape, and each change's part of their moves in points of damping:"
    yield from titled(title, headings, cells[:MOST_PRINTED])


def _verdict(changes: int, pairs: list[Row]) -> Verdict:
    if not changes:
        return Verdict("plain", "The two studies have the same data", analysis="diff")
    matched = [pair for pair in pairs if None not in (pair["damping_before"], pair["damping_after"])]
    detail = "No mode of one was matched to a mode of the other."
    if most := max(matched, key=lambda pair: abs(pair["damping_after"] - pair["damping_before"]), default=None):
        before, after = (f"{100 * most[f'damping_{end}']:.2f} %" for end in ("before", "after"))
        detail = f"The damping moves most at {most['frequency_before_hz']:.4f} Hz, from {before} to {after}."
    return Verdict("plain", f"The two studies differ by {counted(changes, 'change')}", detail, "diff")


def _cells(pair: Row, parts: list[float | None]) -> list[str]:
    return [
        *(str(pair[key] or "-") for key in ("before", "after")),
        *(cell(pair[f"frequency_{end}_hz"], ".4f") for end in ("before", "after")),
        *(cell(pair[f"damping_{end}"], ".2%") for end in ("before", "after")),
        *(cell(part and 100 * part, "+z.3f") for part in (*parts, pair["remainder"])),
    ]
