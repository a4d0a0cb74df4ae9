"""`[modes]` in words: the verdict on stability, and the critical modes."""

from collections.abc import Iterator

from gridmodes.db.query import Is, Row
from gridmodes.orchestration.results.outcome import Outcome
from gridmodes.orchestration.results.swings import sentences
from gridmodes.orchestration.results.text import cell, counted, printable, table
from gridmodes.orchestration.results.verdicts import announce
from gridmodes.orchestration.results.verdicts.modes import of_modes
from gridmodes.services.core.options.modes import ModesSection

MOST_PRINTED = 30
MOST_LOCAL_DESCRIBED = 5
MOST_DETAILED = 1000
LEADERS_PRINTED = 3
LEAST_SHARE_PRINTED = 0.005


def summarize(outcome: Outcome) -> Iterator[str]:
    if "complete" not in outcome.findings:
        return
    modes: dict[int, Row] = {row["mode"]: row | {"leaders": []} for row in outcome.reader.rows("modes", order="mode")}
    for leader in outcome.reader.rows("mode_leaders", rank=Is("at most", LEADERS_PRINTED), order=("mode", "rank")):
        named = {"device": leader["device"], "name": outcome.names.of(leader["device"]), "share": leader["share"]}
        modes[leader["mode"]]["leaders"].append(named)
    described = sentences(outcome.reader, outcome.names, list(modes)[:MOST_DETAILED])
    for number, mode in modes.items():
        mode["description"] = described.get(number)
    outcome.details["modes"] = list(modes.values())[:MOST_DETAILED]
    shown = [mode for mode in modes.values() if mode["kind"] != "reference"]
    section = (outcome.file and outcome.file.modes) or ModesSection()
    yield announce(outcome, of_modes(outcome.findings, shown, section, outcome.criteria.damping))
    if shown:
        yield _table(shown)
        yield from _swings(shown)
    elif modes:
        yield f"Not counted as a mode: {counted(len(modes), 'zero eigenvalue')}, taken for a free angle."


def _table(modes: list[Row]) -> str:
    headings = ["mode", "frequency (Hz)", "damping", "eigenvalue (1/s)", "kind", "led by"]
    rows = [_cells(mode) for mode in modes[:MOST_PRINTED]]
    width = len(headings) if any(mode["leaders"] for mode in modes) else -1
    rest = f"\n... and {len(modes) - len(rows):,} more in the view `modes`." if modes[MOST_PRINTED:] else ""
    return table(headings[:width], [row[:width] for row in rows]) + rest


def _swings(modes: list[Row]) -> Iterator[str]:
    """Every inter-area mode, and the least damped of the local ones."""
    described = [mode for mode in modes if mode["description"]]
    wide = [mode for mode in described if mode["kind"] == "inter-area"][:MOST_PRINTED]
    local = [mode for mode in described if mode["kind"] != "inter-area"][:MOST_LOCAL_DESCRIBED]
    lines = [
        f"Mode {mode['mode']} ({mode['frequency_hz']:.3f} Hz, {mode['kind']}): {mode['description']}"
        for mode in wide + local
    ]
    if lines:
        yield "\n".join(map(printable, lines))


def _leader(leader: Row) -> str:
    return f"{leader['device']} ({100 * leader['share']:.0f} %)" + (f" [{leader['name']}]" if leader["name"] else "")


def _cells(mode: Row) -> list[str]:
    leaders = [leader for leader in mode["leaders"] if leader["share"] >= LEAST_SHARE_PRINTED] or mode["leaders"][:1]
    return [
        str(mode["mode"]),
        f"{mode['frequency_hz']:.4f}",
        cell(mode["damping"], ".2%"),
        f"{mode['re']:+.5f}" + (f" ± {mode['im']:.5f}j" if mode["im"] else ""),
        mode["kind"],
        ", ".join(map(_leader, leaders)),
    ]
