import pytest

from gridmodes import examples
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.grid.admittance import series_impedances
from gridmodes.services.core.grid.edit import apply, scaled
from tests.services.ingestion.samples import RAW, read, read_paths


@pytest.fixture(scope="module")
def case():
    return read_paths(*examples.files("two-area"))


def stopped(case):
    return [e.name for e in (*case.branches, *case.generators, *case.loads, *case.shunts) if not e.in_service]


def test_outages_by_either_end_any_case_and_wildcard(case):
    changed = apply(case, ["Branch.8-7:1", "load.*", "gen.2:1", "governor.*", "bus.5"], {}, [])
    assert stopped(changed) == ["branch.7-8:1", "gen.2:1", "load.7:1", "load.9:1"]
    assert {record.model for record in changed.devices} == {"GENROU", "IEEEX1"}
    assert changed.buses[4].kind == "isolated"
    assert stopped(case) == []


def test_a_three_winding_transformer_goes_out_whole():
    assert stopped(apply(read(raw=RAW), ["branch.2-3-4:1"], {}, [])) == [f"branch.2-3-4:1:w{w}" for w in "123"]


def test_an_outage_that_changes_nothing_is_noted(case):
    notes = []
    apply(apply(case, ["load.7:1"], {}, notes), ["load.7:1"], {}, notes)
    assert len(notes) == 1


def test_a_setting_that_the_power_flow_overrules_is_noted(case):
    notes = []
    apply(case, [], {"gen.*.p": 7, "gen.1:1.q": 1}, notes)
    assert [note.message.split()[0] for note in notes] == ["gen.1:1.q", "gen.3:1.p"]


def test_settings_reach_devices_and_static_data(case):
    settings = {"exciter.*.ka": 50, "exciter.1:1.KA": 70, "load.7:1.p": 9, "gen.1:1.p_mw": 650, "branch.8-7:2.x": 0.2}
    changed = apply(case, [], settings, [])
    assert [record.parameters["KA"] for record in changed.devices if record.model == "IEEEX1"] == [70, 50, 50, 50]
    assert (changed.loads[0].p_mw, changed.generators[0].p_mw, changed.branches[3].x) == (900, 650, 0.2)


@pytest.mark.parametrize(
    ("outages", "settings", "message"),
    [
        (["branch.7-8:3"], {}, "no element named 'branch.7-8:3'; the nearest: branch.7-8:"),
        ([], {"exciter.1:1.KAA": 1}, "the nearest: exciter.1:1.KA"),
        (["gen.1"], {}, "the nearest: gen.1:1$"),
        ([], {"exciter.1:1.vref": 1}, "the power flow decides it"),
        ([], {"gen.1:1.H": -1}, "as the study sets it: H"),
        ([], {"gen.1:1.v_set": 0}, "must be positive"),
        ([], {"load.7:1.p": float("nan")}, "cannot be set to nan"),
        ([], {"branch.7-8:*.x": 1e300}, "branch.7-8:1.x must have a size"),
        ([], {"branch.1-5:1.tap_to": 1e-300}, "tap_to must have a size"),
        ([], {"load.7:1.p": -1e40}, "load.7:1.p must have a size"),
    ],
)
def test_a_wrong_edit_is_refused(case, outages, settings, message):
    with pytest.raises(InputError, match=message):
        apply(case, outages, settings, [])


@pytest.mark.parametrize("factor", [1e300, 1e-300])
def test_a_factor_of_an_absurd_size_is_refused(case, factor):
    with pytest.raises(InputError, match="a factor must have a size"):
        scaled(case, {"load.*": factor})


def test_a_reactive_limit_may_be_as_far_away_as_one_likes(case):
    assert apply(case, [], {"gen.1:1.q_max_mvar": 1e99}, []).generators[0].q_max_mvar == 1e99


def test_the_arrays_that_a_case_keeps_cannot_be_written_and_do_not_pass_to_a_changed_case(case):
    first = case.branches[0]
    with pytest.raises(ValueError, match="read-only"):
        series_impedances(case)[0] = 0
    assert series_impedances(apply(case, (), {f"{first.name}.x": 0.3}, []))[0] == complex(first.r, 0.3)
    assert series_impedances(case)[0] == complex(first.r, first.x)
