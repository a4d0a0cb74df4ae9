"""Areas and zones as selectors."""

import pytest
from msgspec import structs

from gridmodes.db.tables import grid as tables
from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid import edit, regions
from gridmodes.services.core.grid.admittance import branch_flows
from gridmodes.services.core.grid.case import Area, DeviceRecord, Group
from gridmodes.services.core.grid.power_flow import solve_power_flow
from tests.services.core.grid.networks import grid, line, load, unit


@pytest.fixture
def case():
    """Bus 1 is in the north, and buses 2 and 3 in the south, but the load of bus 3 belongs to the north."""
    plain = grid("sgl", line(1, 2), line(2, 3), unit(2, p_mw=30), load(1, 10), load(2, 20), load(3, 40, area=1))
    machines = (
        DeviceRecord(name=u.name, model="GENCLS", at=u.name, parameters={"H": 3, "D": 1}) for u in plain.generators
    )
    return structs.replace(
        plain,
        buses=tuple(structs.replace(bus, area=min(bus.number, 2), zone=bus.number) for bus in plain.buses),
        areas=(Area(number=1, name="North"), Area(number=2, name="St. South ")),
        zones=(Group(number=3, name="NORTH"),),
        devices=tuple(machines),
    )


@pytest.mark.parametrize(
    ("pattern", "kind", "expected"),
    [
        ("area.2", "bus", ["bus.2", "bus.3"]),
        ("AREA.1", "load", ["load.1:1", "load.3:1"]),
        ("north", "gen", ["gen.1:1"]),
        ("zone.north", "load", ["load.3:1"]),
        ("st. south", "gen", ["gen.2:1"]),
        ("St. South.branch.2-*", "branch", ["branch.2-3:1"]),
        ("area.1", "branch", ["branch.1-2:1"]),
        ("area.*", "gen", ["gen.1:1", "gen.2:1"]),
    ],
)
def test_a_region_selects_its_elements(case, pattern, kind, expected):
    assert regions.select(case, [pattern], kind) == expected


@pytest.mark.parametrize(("pattern", "cause"), [("area.9", "no area named 'area.9'"), ("zone.3", "no unit named")])
def test_a_region_that_selects_nothing_is_refused(case, pattern, cause):
    with pytest.raises(InputError, match=cause):
        regions.select(case, [pattern], "gen")


def test_regions_select_in_changes_to_the_case(case):
    changed = edit.scaled(edit.apply(case, ["zone.3"], {"area.2.H": 5}, []), {"North.load.*": 2})
    assert [record.parameters["H"] for record in changed.devices] == [3, 5]
    assert [(each.p_mw, each.in_service) for each in changed.loads] == [(20, True), (20, True), (80, False)]
    assert [branch.in_service for branch in changed.branches] == [True, False]
    assert edit.held_units(case, [], ["area.2"]) == edit.held_units(case, ["area.2.gen.*.p"]) == {"gen.2:1"}


def test_regions_select_signals_and_inputs(case):
    model = ModelSpec(solve_power_flow(case, [])).model([], ["area.1.pm"], ["area.2.omega", "area.2.bus.*.v"])
    assert model.inputs == ("gen.1:1.pm",)
    assert {"gen.2:1.omega", "bus.2.v", "bus.3.v"} <= set(model.outputs)
    assert not [name for name in model.outputs if name.startswith(("gen.1", "bus.1"))]


def test_each_area_has_its_powers(case):
    point = solve_power_flow(case, [])
    row = tables.region_row(case, tables.solved_columns(case, point, branch_flows(point)))
    assert row["name"] == ["North", "St. South", "", "", "NORTH"]
    assert row["generation_mw"] == pytest.approx([40, 30, 40, 30, 0])
    assert row["load_mw"] == pytest.approx([50, 20, 10, 20, 40])
    assert row["export_mw"] == pytest.approx([30, -30, 30, 10, -40])
