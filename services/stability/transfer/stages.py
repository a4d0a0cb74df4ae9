"""The stage of `[transfer]`."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

from gridmodes.db.bulk import Row
from gridmodes.services.core.assembly.placement import ModelOptions
from gridmodes.services.core.base.diagnostics import InputError, Note
from gridmodes.services.core.grid import edit
from gridmodes.services.core.grid.case import Case
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.grid.transfer import sending_buses
from gridmodes.services.core.options.criteria import CriteriaSection
from gridmodes.services.core.options.transfer import TransferSection
from gridmodes.services.runtime.changed_cases import changed_case
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability.scans import beyond_scans
from gridmodes.services.stability.transfer.search import Limit, find_limit
from gridmodes.services.stability.transfer.trials import Trials
from gridmodes.v1 import stability_pb2 as proto

MOST_OUTAGES = 500
STEPS, STEPS_UNDER_OUTAGE = 4, 2


@stage
def find_transfer_limit(request: proto.FindTransferLimitRequest, job: Job) -> None:
    section, criteria = from_message(TransferSection, request), from_message(CriteriaSection, request)
    changed = changed_case(job, request.power_flow, [])
    transfer, sending = changed.transfer(section), sending_buses(changed.case, section.sources)
    outages = _outages(job.load(request.source_id, OperatingPoint).case, request.contingencies)
    options = job.load(request.source_id, ModelOptions) if request.dynamic else None
    band = (request.band.low_hz, request.band.high_hz) if request.HasField("band") else None
    limits: list[Row] = []
    gaps: dict[str, None] = {}

    def limit_under(outage: Sequence[str], most_mw: float, bound: tuple[str, str]) -> Limit:
        def solve(mw: float, notes: list[Note]) -> OperatingPoint:
            return replace(changed, case=edit.apply(transfer.of(mw), outage, {}, [])).solve(notes)

        def tell(mw: float) -> None:
            job.progress(len(limits) / (1 + len(outages)), f"trying {mw:,.0f} MW{under}")

        label = " + ".join(outage) or None
        trials, under = Trials(solve, sending, options, criteria, band, tell), f" with {label} out" * bool(label)
        last, beyond = found = find_limit(trials.flow, trials.full, most_mw, STEPS_UNDER_OUTAGE if outage else STEPS)
        place = {"position": len(limits), "outage": label}
        tried = sorted(trials.searched.values(), key=lambda trial: trial.transfer_mw)
        job.write("transfer_trials", (place | {"step": k} | asdict(trial) for k, trial in enumerate(tried)))
        kind, cause, element = (beyond.limited_by, beyond.cause, beyond.element) if beyond else (*bound, None)
        row = asdict(last) | {"limited_by": kind, "cause": cause, "element": element, "secure": last.passes}
        limits.append(place | row | {"searches": sum(trial.margin is not None for trial in tried)})
        gaps.update(dict.fromkeys(f"in the search for the transfer limit{under}, {gap}" for gap in sorted(trials.gaps)))
        if beyond and beyond.frequency_hz is not None:
            job.notes += map(Note, beyond_scans(trials.roles, f"the transfer limit{under}", [beyond.frequency_hz]))
        if not last.passes:
            job.notes.append(Note(f"the case fails{under} before any transfer: {cause}"))
        return found

    intact = limit_under((), transfer.most_mw, ("headroom", transfer.bound)).last
    found = [intact]
    for outage in outages if intact.passes else ():
        found.append(
            limit_under(outage, intact.transfer_mw, ("intact", "it passes up to the intact grid's limit")).last
        )
    job.write("transfer_limits", limits)
    job.notes += map(Note, gaps)
    if not round(transfer.most_mw, 3):
        job.notes.append(Note(f"nothing can be transferred: {transfer.bound}"))
    if options is None:
        job.notes.append(Note("the case has no dynamic data, so only its power flow limits the transfer"))
    job.findings.update(
        transfer_limit_mw=min(trial.transfer_mw for trial in found),
        transfer_secure=all(trial.passes for trial in found),
        transfer_room_mw=transfer.most_mw,
    )


def _outages(case: Case, contingencies: Iterable[proto.TransferOutage]) -> list[tuple[str, ...]]:
    running, found = edit.running(case), list[tuple[str, ...]]()
    for entry in contingencies:
        names = [name for pattern in entry.elements for name in edit.find(pattern, running, "element in service", case)]
        found += [tuple(dict.fromkeys(names))] if entry.together else [(name,) for name in names]
    if len(found := list(dict.fromkeys(found))) > MOST_OUTAGES:
        raise InputError.at("outages", f"may be {MOST_OUTAGES} at most, not {len(found):,}: rank them by a [sweep]")
    return found
