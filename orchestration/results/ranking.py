"""A sweep's rows of the view `contingencies` as tables and words, for the command and the report alike."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from gridmodes.orchestration.results.names import Names
from gridmodes.orchestration.results.text import counted, number
from gridmodes.services.core.base.diagnostics import listing

Row: TypeAlias = Mapping[str, Any]
Column: TypeAlias = tuple[str, Callable[[Row], str]]
"""A heading, and what gives a row's cell, which is empty where there is nothing to show."""

WHAT_SCREENED_MEANS = (
    "In a screened variant, the least damping is exact. Its other modes are estimates, and one that is well damped in "
    "the base case may have moved further than the one shown."
)
WORST_FIRST = ("severity_rank", "position")
OUTAGES_NAMED = 2
NO_POWER_FLOW = "no power flow"
LEAST_MOVE = 5e-5  # of a damping ratio: less than the tables' last digit


class Measure(NamedTuple):
    """A column of the view that one of the analyses fills."""

    name: str
    title: str
    form: str
    unit: str = ""
    change: str = ""  # the column with its change from the base case

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title


class Listing(NamedTuple):
    """The first rows of a table, and the number that are left out."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    left_out: int


DAMPING = Measure("damping", "least damping", ".2%", change="damping_change")
VOLTAGE = Measure("min_voltage", "lowest voltage", ".4f", "pu", "min_voltage_change")
MEASURES = (
    Measure("delay_margin_s", "delay margin", ".4f", "s", "delay_margin_change_s"),
    Measure("map_stable_share", "stable share of the map", ".1%", change="map_stable_share_change"),
    Measure("critical_clearing_s", "critical clearing time", ".3f", "s", "critical_clearing_change_s"),
    Measure("max_step_s", "longest decoupled step", ".4g", "s"),
    DAMPING,
    Measure("widest_swing_deg", "widest swing", ".1f", "deg", "widest_swing_change_deg"),
    VOLTAGE,
)
"""Those that rank, in the order in which the view applies them."""

_BESIDE = {
    "map_stable_share": [Measure("map_damping", "its best damping", ".2%")],
    "damping": [
        Measure("frequency_hz", "at", ".4f", "Hz"),
        Measure("abscissa", "largest real part", "+.5f", "1/s"),
        Measure("tuned_damping", "tuned damping", ".2%"),
    ],
    "widest_swing_deg": [Measure("synchronism_lost_s", "out of step at", ".4g", "s")],
}
_NAMES: list[Column] = [
    ("study", lambda row: str(row["variant_id"] or "")),
    ("variant", lambda row: row["variant"]),
    ("where", lambda row: row.get("where", "")),
]
_LOSSES: list[Column] = [
    ("generation lost (MW)", lambda row: number(row["lost_generation_mw"] or None, ",.1f")),
    ("load lost (MW)", lambda row: number(row["lost_load_mw"] or None, ",.1f")),
]
_DOUBT: Column = ("doubtful operating point", lambda row: row["doubt"] or "")
_MOVED = "mode that moved most"
_TALLIED = {
    "no_power_flow": "with NO POWER FLOW",
    "unstable": "UNSTABLE",
    "doubtful": "at a DOUBTFUL operating point",
    "doubtful_as_base": "as doubtful as the base case",
    "incomplete": "with an INCOMPLETE search",
    "failed": "failed",
    "unfinished": "not finished",
    "deleted": "deleted",
}
_CAUSE: Column = ("cause", lambda row: row["error"] or row["status"])


def with_names(rows: Sequence[Row], names: Names) -> list[Row]:
    """With `where` each outage is: the names of its buses, and its elements too if it has a name of its own."""

    def where(row: Row) -> str:
        outages = row["outage"].split(" + ") if row["outage"] else []
        described = names.of if row["variant"].startswith(row["outage"] or "") else names.beside
        return listing(filter(None, map(described, outages)), OUTAGES_NAMED)

    return [{**row, "where": where(row)} for row in rows]


def as_loss(variant: str, outage: str | None) -> str:
    """A variant's name, which says "loss of" where it begins with what is taken out of service."""
    return f"loss of {variant}" if outage and variant.startswith(outage) else variant


def measure_of(rows: Sequence[Row]) -> Measure | None:
    """What the variants are ranked by."""
    return next((measure for measure in MEASURES if any(row[measure.name] is not None for row in rows)), None)


def is_poorly_damped(row: Row) -> bool:
    return "damping" in (row["violation"] or "")


def passes(rows: Sequence[Row]) -> dict[str, int]:
    """How many variants meet the criteria, how many do not, and how many are not shown to do either."""
    answers = {"pass": True, "fail": False, "undecided": None}
    return {word: sum(row["passes"] is answer for row in rows) for word, answer in answers.items()}


def tally(rows: Sequence[Row]) -> dict[str, int]:
    """How many variants there are of each kind that needs attention. One may be of several."""
    return {
        "no_power_flow": sum(row["outcome"] == NO_POWER_FLOW for row in rows),
        "unstable": sum(row["outcome"] == "unstable" for row in rows),
        "doubtful": sum(row["doubt_is_new"] is True for row in rows),
        "doubtful_as_base": sum(row["doubt_is_new"] is False for row in rows),
        "incomplete": sum(row["status"] == "done" and row["complete"] is False for row in rows),
        "failed": sum(row["outcome"] == "failed" for row in rows),
        "unfinished": sum(row["outcome"] in ("queued", "running", "cancelled") for row in rows),
        "deleted": sum(row["outcome"] == "deleted" for row in rows),
    }


def tally_in_words(rows: Sequence[Row]) -> str:
    """Sentences on how many variants there are, how many of them need attention, and how many were screened."""
    remarks = "".join(f", {count:,} {_TALLIED[kind]}" for kind, count in tally(rows).items() if count)
    return f"Sweep of {counted(len(rows), 'variant')}{remarks}. {_screening_in_words(rows)}".rstrip()


def listings(rows: Sequence[Row], most: int, most_aside: int) -> Iterator[Listing]:
    """The ranking, and then what its first rows may hide. `rows` are in the order `WORST_FIRST`."""
    collapsed = [row for row in rows if row["outcome"] == NO_POWER_FLOW]
    done = [row for row in rows if row["status"] == "done"]
    if collapsed:
        yield _listing("No power flow, which ranks as the worst", collapsed, [*_NAMES, *_LOSSES, _CAUSE], most)
    if done:
        order = f", by {measure.title}" if (measure := measure_of(done)) else ""
        title = f"The variants that solve, the worst first{order}"
        yield _listing(
            title, done, [*_NAMES, ("stable", _stable), ("passes", _passes), *_results(measure), *_LOSSES, _DOUBT], most
        )
    if hidden := [row for row in done[most:] if row["doubt_is_new"]]:
        yield _listing("Further variants with doubts of their own", hidden, [*_NAMES, _DOUBT], most)
    falls = [row for row in done if (row["moved_damping_change"] or 0) <= -LEAST_MOVE]
    falls.sort(key=lambda row: row["moved_damping_change"])
    if falls[:most_aside] != done[: len(falls[:most_aside])]:
        columns = [*_NAMES, (_MOVED, _move), _column("change", "moved_damping_change", "+.2%"), _DOUBT]
        yield _listing("The largest falls in one mode's damping", falls, columns, most_aside)
    if unknown := [row for row in rows if row["severity_rank"] is None]:
        yield _listing("Variants with no result", unknown, [*_NAMES, _CAUSE], most_aside)


def worst_in_words(rows: Sequence[Row]) -> str:
    """A sentence on the worst of the variants that solve."""
    if not (done := [row for row in rows if row["status"] == "done"]):
        return ""
    worst, measure, figure = done[0], measure_of(done), ""
    if worst["synchronism_lost_s"] is not None:
        figure = f", which loses synchronism at {worst['synchronism_lost_s']:.4g} s"
    elif measure == DAMPING:
        if worst["damping"] is not None and (worst["stable"] is not False or worst["damping"] < 0):
            figure = f", with {number(worst['damping'], '.2%')} of damping at {worst['frequency_hz']:.3f} Hz"
    elif measure and worst[measure.name] is not None and (measure != VOLTAGE or worst["stable"] is not False):
        figure = f", with a {measure.title} of {number(worst[measure.name], measure.form)} {measure.unit}".rstrip()
    among = f" of the {counted(len(done), 'variant')} with a result" if len(done) < len(rows) else ""
    return f"The worst{among} is {worst['variant']}{figure}."


def _screening_in_words(rows: Sequence[Row]) -> str:
    """A sentence on how many variants were screened, if any were."""
    if not (screened := sum(row["screened"] for row in rows)):
        return ""
    searched = sum(row["complete"] is not None for row in rows) - screened
    return f"The modes of {counted(screened, 'variant')} were screened, and those of {searched:,} searched in full."


def _results(ranked_by: Measure | None) -> Iterator[Column]:
    for measure in MEASURES:
        yield _column(measure.heading, measure.name, measure.form)
        if measure.change and (measure != VOLTAGE or measure == ranked_by):
            yield _column("change", measure.change, f"+z{measure.form}")
        yield from (_column(other.heading, other.name, other.form) for other in _BESIDE.get(measure.name, []))
        if measure == DAMPING:
            yield _MOVED, _move


def _column(heading: str, name: str, form: str) -> Column:
    return heading, lambda row: number(row[name], form)


def _stable(row: Row) -> str:
    words = {True: "yes", False: "NO", None: ""}[row["stable"]]
    marks = [words, "screened" * row["screened"]]
    marks += ["incomplete" * (row["complete"] is False), "DOUBTFUL" * bool(row["doubt_is_new"])]
    return ", ".join(filter(None, marks))


def _passes(row: Row) -> str:
    return {True: "yes", False: f"NO: {row['violation']}", None: ""}[row["passes"]]


def _move(row: Row) -> str:
    if abs(row["moved_damping_change"] or 0) < LEAST_MOVE:
        return ""
    ends = ("moved_base", "moved")
    return " → ".join(f"{number(row[f'{end}_damping'], '.2%')} at {row[f'{end}_frequency_hz']:.3f} Hz" for end in ends)


def _listing(title: str, rows: Sequence[Row], columns: Sequence[Column], most: int) -> Listing:
    """A column that is empty in the rows shown is left out."""
    cells = [(heading, [cell(row) for row in rows[:most]]) for heading, cell in columns]
    filled = [(heading, column) for heading, column in cells if any(column)]
    lines = [[cell or "-" for cell in line] for line in zip(*(column for _, column in filled), strict=True)]
    return Listing(title, [heading for heading, _ in filled], lines, len(rows) - len(lines))
