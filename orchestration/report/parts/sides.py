"""Who swings against whom in the chosen mode: the areas or plants on each side."""

from collections.abc import Iterator

import pandas as pd

from gridmodes.orchestration.report import chart
from gridmodes.orchestration.report.chart import category, layer, number
from gridmodes.orchestration.report.figure import Figure
from gridmodes.orchestration.report.parts import shown_in
from gridmodes.orchestration.report.results import Results
from gridmodes.orchestration.report.shapes import SIDES

_BARS_A_SIDE = 5


@shown_in("Modes", place=115)
def draw(results: Results) -> Iterator[Figure]:
    if results.plants.empty:
        return
    groups = _groups(results)
    groups["swings"] = groups.side.map(dict(zip((1, -1), SIDES, strict=True)))
    share = number("share", "Share of the swing", format=".1%")
    axis = {"labelExpr": "format(abs(datum.value), '.0%')", "tickCount": 4}
    x = number("reach", share["title"], axis=axis, scale={"domain": [-0.5, 1]}, stack=None)
    y = category("name", sort={"field": "place", "op": "min"}, axis=chart.NAMES_AXIS)
    tooltip = [category("name", "Who"), category("swings", "Swings with"), share]
    colour = chart.coded("swings", SIDES, SIDES)
    spec = {
        "title": chart.titled_by_mode("Who swings in"),
        "width": chart.HALF - 110,
        "height": {"step": 28},
        "data": chart.data(groups.assign(reach=groups.share * groups.side, place=groups.index), 4),
        "transform": [chart.OF_MODE],
        "usermeta": {"sentences": _sentences(results)},
        **layer("bar", {"height": 18}, x=x, y=y, color=colour, tooltip=tooltip),
    }
    caption = "The bars to the right swing against those to the left. Each is a share of all rotors’ participation. "
    caption += "A bar with the name of a unit stands for that unit’s whole plant."
    yield Figure("mode-sides", caption, spec, results.detailed[0])


def _groups(results: Results) -> pd.DataFrame:
    """The largest on each side: areas in a mode between areas, and plants in any other."""
    areas = results.reader.frame("mode_sides", "mode", "side", "area", "area_name", "share", mode=results.detailed)
    areas = areas[areas.area.notna()].rename(columns={"area_name": "name"})
    plants = results.plants[~results.plants["mode"].isin(areas["mode"])]
    plants = plants.assign(name=plants.unit.map(results.names.beside))
    groups = pd.concat(rows[["mode", "side", "name", "share"]] for rows in (areas, plants) if not rows.empty)
    groups = groups.sort_values(["mode", "side", "share"], ascending=False)
    return groups.groupby(["mode", "side"]).head(_BARS_A_SIDE).reset_index(drop=True)


def _sentences(results: Results) -> dict[str, str]:
    kinds = results.modes.set_index("mode").kind
    return {
        str(mode): results.sentences.get(mode) or f"This is no swing between plants: its kind is {kinds[mode]}."
        for mode in results.detailed
    }
