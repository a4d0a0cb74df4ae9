"""The controller that the tuner proposes."""

from collections.abc import Iterator

from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Listing, Table, shown, tabulated

_ROWS = 10
_EFFECTS = {
    "frequency_hz": ("Frequency (Hz)", ".4f"),
    "damping_before": ("Damping before", ".2%"),
    "damping": ("After", ".2%"),
    "harmed": ("Harmed", ""),
}


def proposal(results: Results) -> Iterator[Listing | Table]:
    for row in results.rows("tunings").to_dict("records"):
        aim = "" if row["reached"] else ", short of the target"
        harm = "It harms no other mode." if row["harmless"] else "It is not shown to be harmless: see the warnings."
        change = f"from {shown(row['damping_before'], '.2%')} to {shown(row['damping'], '.2%')}"
        note = f"It takes the damping of mode {row['mode']} {change}{aim}. {harm} The other results are without it."
        yield Listing("The proposed controller", row["controller"], note)
    others = results.rows("tuning_effects", rest=f"order by harmed desc, damping limit {_ROWS}")
    others["harmed"] = others.harmed.map({True: "YES", False: "no"})
    yield from tabulated("The other lightly damped modes with it", others, _EFFECTS)
