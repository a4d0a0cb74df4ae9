"""Short-circuit ratios against closed forms, and against a dense inverse."""

import numpy as np
import pytest
from msgspec import structs

from gridmodes.services.core.grid import strength
from gridmodes.services.core.grid.case import Branch, Bus, BusKind, Case, Generator, Load, Shunt
from gridmodes.services.core.grid.power_flow import solve_power_flow
from gridmodes.services.core.grid.records import device_record
from gridmodes.services.core.modeling.library import INSTALLED
from gridmodes.services.ingestion.formats.psse.dyr import read_dyr
from tests.grids import public_case
from tests.services.core.devices.records import sample

MACHINE = "1 'GENROU' 1 8 0.03 0.4 0.05 6.5 2 1.8 1.7 0.3 0.55 0.25 0.2 0 0 /"
GRID = 0.001 + 0.05j + (0.01 + 0.1j)  # the machine on 500 MVA, and the line to bus 2


def star(*, third="REGCA1", machine=MACHINE, rating=120):
    """A machine at bus 1 feeds bus 2, from which lines lead to plants at buses 3 and 4."""
    forming = INSTALLED.find(third)
    return Case(
        buses=(
            Bus(number=1, kind=BusKind.SWING),
            Bus(number=2),
            *(Bus(number=n, kind=BusKind.GENERATOR) for n in (3, 4)),
        ),
        branches=tuple(
            Branch(name=f"branch.{a}-{b}:1", from_bus=a, to_bus=b, r=x / 10, x=x, b=0.1)
            for a, b, x in ((1, 2, 0.1), (2, 3, 0.08), (2, 4, 0.2))
        ),
        generators=(
            Generator(name="gen.1:1", bus=1, base_mva=500, r_source=0.005, x_source=1),
            Generator(name="gen.3:1", bus=3, p_mw=30, base_mva=50, x_source=0.15),
            Generator(name="gen.4:1", bus=4, p_mw=40, base_mva=rating),
        ),
        loads=(Load(name="load.2:1", bus=2, p_mw=90),),
        shunts=(Shunt(name="shunt.2:1", bus=2, b_mvar=20),),
        devices=(
            *read_dyr("a.dyr", machine, []),
            device_record(forming, "gen.3:1", {} if "GFM" in third else sample(third).parameters, None),
            structs.replace(sample("REGCA1"), name="gen.4:1", at="gen.4:1"),
        ),
    )


def strengths(case):
    notes = []
    found = strength.plant_strengths(solve_power_flow(case, []), notes)
    return {plant.name: plant for plant in found}, "".join(map(str, notes))


def test_two_plants_share_the_impedance_behind_their_junction():
    found, warnings = strengths(star())
    near, far = abs(GRID + 0.008 + 0.08j), abs(GRID + 0.02 + 0.2j)
    assert list(found) == ["gen.4:1", "gen.3:1"]
    assert found["gen.3:1"][3:] == pytest.approx((50, 100 / near, 1 / (0.5 * near), 1 / (0.5 * near + 1.2 * abs(GRID))))
    assert found["gen.4:1"][3:] == pytest.approx((120, 100 / far, 1 / (1.2 * far), 1 / (1.2 * far + 0.5 * abs(GRID))))
    assert "weak at gen.4:1 (SCR 2.37, and 2.01 with its neighbours): " in warnings
    assert "phasor models" in warnings
    assert strengths(star(rating=60))[1] == ""


def test_a_plant_that_has_a_detailed_model_is_not_advised_to_get_one():
    case = star()
    detailed = device_record(INSTALLED.find("GFL"), "gen.4:1", {}, None)
    _, warnings = strengths(structs.replace(case, devices=(*case.devices[:-1], detailed)))
    assert "weak at gen.4:1 (SCR 2.37" in warnings
    assert "GFL" not in warnings


def test_a_grid_forming_plant_strengthens_the_others_but_not_itself():
    found, _ = strengths(star(third="REGFMA1"))
    junction = 1 / (1 / GRID + 1 / (0.008 + 0.08j + 0.3j))
    assert found["gen.4:1"].scr_with_neighbours == pytest.approx(1 / abs(junction + 0.02 + 0.2j) / 1.2)
    near = abs(GRID + 0.008 + 0.08j)
    assert found["gen.3:1"][-2:] == pytest.approx((1 / (0.5 * near), 1 / (0.5 * near + 1.2 * abs(GRID))))


def test_the_only_source_of_an_island_finds_no_strength_and_needs_none():
    found, warnings = strengths(star(third="REGFMA1", machine="", rating=10))
    assert found["gen.3:1"].scr == 0
    assert found["gen.4:1"].scr == pytest.approx(10 / abs(0.028 + 0.58j))
    assert not warnings


def test_a_swing_unit_with_no_model_is_ideal_where_nothing_else_holds_the_voltage():
    assert strengths(star(machine=""))[0]["gen.3:1"].scr == pytest.approx(2 / abs(0.018 + 0.18j), rel=1e-4)


def test_a_compensator_is_no_plant():
    assert list(strengths(star(third="CSVGN1"))[0]) == ["gen.4:1"]


def test_a_meshed_grid_in_blocks_against_fault_currents_from_a_dense_matrix(monkeypatch):
    monkeypatch.setattr(strength, "_BLOCK", 100)
    case = public_case("cases/hawaii40/Hawaii40_20231026.RAW", "cases/hawaii40/Hawaii40_20231026.dyr")
    found, case = strengths(case)[0], solve_power_flow(case, []).case
    place, units = {bus.number: k for k, bus in enumerate(case.buses)}, {unit.name: unit for unit in case.generators}
    Y = np.zeros((len(place),) * 2, complex)
    for branch in case.branches:
        ends = np.zeros(len(place))
        ends[[place[branch.from_bus], place[branch.to_bus]]] = 1 / branch.tap_from, -1 / branch.tap_to
        Y += np.outer(ends, ends) / complex(branch.r, branch.x)
    for record in case.devices:
        if record.model == "GENROU" and (unit := units.get(record.at)):
            Y[place[unit.bus], place[unit.bus]] += (
                unit.base_mva / 100 / complex(unit.r_source, record.parameters["Xdpp"])
            )
    buses, ratings = [place[plant.bus] for plant in found.values()], [units[name].base_mva / 100 for name in found]
    Z = abs(np.linalg.inv(Y)[np.ix_(buses, buses)])
    assert len(found) == 9
    assert [plant.scr for plant in found.values()] == pytest.approx(1 / (Z.diagonal() * ratings))
    assert [plant.scr_with_neighbours for plant in found.values()] == pytest.approx(1 / (Z @ ratings))
