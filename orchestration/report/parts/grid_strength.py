"""The inverter plants at which the grid is weakest."""

from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.table import Table, tabulated
from gridmodes.orchestration.results.text import counted

_ROWS = 20
_COLUMNS = {
    "name": ("Plant", ""),
    "control": ("Control", ""),
    "rating_mva": ("Rating (MVA)", ",.1f"),
    "short_circuit_mva": ("Short-circuit power (MVA)", ",.0f"),
    "scr": ("Short-circuit ratio", ",.2f"),
    "scr_with_neighbours": ("With its neighbours", ",.2f"),
}


@shown_in("Power flow", place=726)
def grid_strength(results: Results) -> list[Table]:
    plants = results.reader.frame("grid_strength", order=("forms_grid", "scr_with_neighbours", "name"))
    if plants.empty:
        return []
    plants = results.named(plants, "name")
    plants["control"] = plants.forms_grid.map({True: "grid-forming", False: "grid-following"})
    remark = (
        f"The grid is weak at {plants.weak.sum():,} of {counted(len(plants), 'inverter plant')}. It counts as weak "
        "if a grid-following plant’s ratio with its neighbours is below 3. Phasor models may then miss an oscillation."
    )
    return tabulated("Grid strength at the inverter plants, the weakest first", plants.head(_ROWS), _COLUMNS, remark)
