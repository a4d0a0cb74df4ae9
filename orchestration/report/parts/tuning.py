"""The controller that the tuner proposes."""

from collections.abc import Iterator

from gridmodes.orchestration.report.figure import Listing, Table, shown
from gridmodes.orchestration.report.results import Results

_ROWS = 10


def proposal(results: Results) -> Iterator[Listing | Table]:
    for row in results.rows("tunings").to_dict("records"):
        aim = "" if row["reached"] else ", short of the target"
        harm = "It harms no other mode." if row["harmless"] else "It is not shown to be harmless: see the warnings."
        change = f"from {shown(row['damping_before'], '.2%')} to {shown(row['damping'], '.2%')}"
        note = f"It takes the damping of mode {row['mode']} {change}{aim}. {harm} The other results are without it."
        yield Listing("The proposed controller", row["controller"], note)
    others = results.rows("tuning_effects", rest=f"order by harmed desc, damping limit {_ROWS}").to_dict("records")
    if others:
        rows = [
            [
                f"{other['frequency_hz']:.4f}",
                shown(other["damping_before"], ".2%"),
                shown(other["damping"], ".2%"),
                "yes" if other["harmed"] else "no",
            ]
            for other in others
        ]
        yield Table("The other lightly damped modes with it", ["Frequency (Hz)", "Before", "After", "Harmed"], rows)
