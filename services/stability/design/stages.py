"""The stage of `[design]`."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from gridmodes.db.bulk import Row, complex_columns
from gridmodes.services.core.assembly.stabilizer_records import StabilizerRecords
from gridmodes.services.core.base.diagnostics import InputError, Note, Origin, listing
from gridmodes.services.core.linear.spectrum import damping_ratio, frequency_hz
from gridmodes.services.core.options.design import MOST_SCENARIOS, DesignSection
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability.design.confirmation import critical_mode
from gridmodes.services.stability.design.limits import limit_of
from gridmodes.services.stability.design.procedure import Design, design_stabilizers
from gridmodes.services.stability.design.scenarios import PHASE_HZ, Scenario, part_of
from gridmodes.services.stability.design.stabilizers import dyr_line, high_frequency_gains
from gridmodes.services.stability.loop_margins import doubts
from gridmodes.services.stability.scans import beyond_scans
from gridmodes.v1 import stability_pb2 as proto

SETTINGS = ("gain", "t1", "t2", "t3", "t4", "t10", "t11")


@stage
def design(request: proto.DesignRequest, job: Job) -> None:
    section = from_message(DesignSection, request)
    if not 0 < len(request.cases) <= 1 + MOST_SCENARIOS:
        raise InputError(f"a design needs from 1 to {1 + MOST_SCENARIOS} cases, and has {len(request.cases)}")
    scenarios = [Scenario(each.name, load_model_spec(job, each.model_id)) for each in request.cases]
    if any(scenario.spec.case is None for scenario in scenarios):
        raise InputError("a design needs a grid, and not a system of matrices")
    job.parent_id = request.cases[0].model_id  # the other scenarios need not be kept for its sake
    for each in request.cases:
        job.notes += (
            Note(f"in {each.name}: {w.message}", Origin(w.file, w.line) if w.file else None) for w in each.warnings
        )
    found = design_stabilizers(scenarios, section, job.progress)
    records = tuple(each.record for each in found.stabilizers if scenarios[0].can_stabilize(each.record.at))
    job.keep(StabilizerRecords(records))
    limit = limit_of(found, section.gain_margin_db)
    asked = {"model": section.model, "target": found.goal.damping, "up_to_hz": section.up_to_hz}
    job.write("designs", [asked | {"limited_by": limit and limit.kind, "cause": limit and limit.cause}])
    job.write("design_stabilizers", _stabilizers(found))
    job.write("design_candidates", _candidates(found))
    job.write("design_scenarios", _scenarios(found))
    job.write("loop_margins", _margins(found))
    job.notes += _warnings(found)
    if limit:
        job.notes.append(Note(f"the design does not reach its target: {limit.cause}"))
    job.findings.update(designed_damping=found.damping, designed_units=len(found.stabilizers))
    if all(each.stable and all(each.margins.values()) for each in found.after) and found.stabilizers:
        job.findings["designed_gain_margin_db"] = found.gain_margin_db


def _present(found: Design, unit: str) -> str | None:
    """The model of the stabilizer that the unit has now, in the first scenario in which it has one."""
    return next(filter(None, (loop.scenario.models.get(part_of(unit, "pss")) for loop in found.before)), None)


def _stabilizers(found: Design) -> Iterator[Row]:
    for place, each in enumerate(found.stabilizers):
        yield {
            "place": place,
            "unit": each.record.at,
            "replaces": _present(found, each.record.at),
            **dict.fromkeys(SETTINGS),
            **dict(zip(SETTINGS, each.values.tolist(), strict=False)),
            "high_frequency_gain": high_frequency_gains(np.log([each.values])).item(),
            "at_limit": ", ".join(found.structure.at_limits(each.values)) or None,
            "record": dyr_line(each.record),
            "frequency_hz": PHASE_HZ,
            "exciter_deg": np.degrees(each.exciter_phase),
            "stabilizer_deg": np.degrees(each.phase),
        }


def _candidates(found: Design) -> Iterator[Row]:
    """A unit's residue is its largest in any mode that lacks damping, as damping ratio for a unit of gain."""
    largest = np.zeros(len(found.before[0].units))
    for loop in found.before:
        short = found.goal.sparing(loop.values).shortfalls(loop.values) > 0
        residues = abs(loop.moved * loop.seen / loop.values[:, None])[short]
        largest = np.maximum(largest, residues.max(axis=0, initial=0))
    residue, chosen = dict(zip(found.before[0].units, largest, strict=True)), {s.record.at for s in found.stabilizers}
    for unit in found.named:
        status = "chosen" if unit in chosen else "not chosen" if unit in residue else "no exciter"
        yield {"unit": unit, "present": _present(found, unit), "residue": residue.get(unit), "status": status}


def _scenarios(found: Design) -> Iterator[Row]:
    for place, (loop, after) in enumerate(zip(found.before, found.after, strict=True)):
        before, critical = critical_mode(loop.values, found.goal), after.critical
        yield {
            "scenario": place,
            "name": loop.scenario.name,
            "damping_before": None if before is None else damping_ratio(loop.values)[before],
            "damping": after.damping,
            "frequency_hz": None if critical is None else frequency_hz(after.values)[critical],
            "leader": None if critical is None else after.leaders[critical],
            "stable": after.stable,
            "complete": after.complete,
            **complex_columns(loop.values, "{}_before"),
            **complex_columns(after.values),
        }


def _margins(found: Design) -> Iterator[Row]:
    for place, after in enumerate(found.after):
        for unit, margins in after.margins.items():
            if margins:
                yield {"scenario": place, "name": part_of(unit, "pss"), **asdict(margins)}


def _warnings(found: Design) -> Iterator[Note]:
    if bare := [unit for unit in found.named if unit not in found.before[0].units]:
        yield Note(f"no stabilizer can act on a unit with no exciter, so the design passes over {listing(bare)}")
    if replaced := [each.record.at for each in found.stabilizers if _present(found, each.record.at)]:
        yield Note(f"the design replaces the present stabilizer of {listing(replaced)}")
    for loop, after in zip(found.before, found.after, strict=True):
        name, ratios = loop.scenario.name, damping_ratio(after.values)
        if not after.complete or after.stable is None:
            yield Note(f"in {name}, the search that confirms the design is incomplete, so a mode may have been missed")
        deciding = after.values.real > 0
        if after.critical is not None:
            deciding[after.critical] = True
        margins, roles = {part_of(unit, "pss"): each for unit, each in after.margins.items()}, after.model.roles
        unscanned = beyond_scans(roles, "the design's damping", frequency_hz(after.values[deciding]))
        yield from (Note(f"in {name}, {doubt}") for doubt in (*unscanned, *doubts(margins, roles)))
        outside = ~found.goal.in_band(after.values) & (ratios >= 0) & (ratios < found.goal.damping)
        if weak := np.flatnonzero(outside).tolist():
            hz = frequency_hz(after.values)
            modes = listing(f"{100 * ratios[k]:.2f} % at {hz[k]:.3g} Hz, led by {after.leaders[k]}" for k in weak)
            yield Note(f"in {name}, modes outside the design's band have less damping than its target: {modes}")
