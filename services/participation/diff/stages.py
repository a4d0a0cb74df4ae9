"""The stage of `[diff]`."""

import math

import numpy as np

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.base.diagnostics import InputError
from gridmodes.services.core.eigen.solver_pool import single_threaded_blas
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import Spectrum, damping_ratio, frequency_hz
from gridmodes.services.participation.diff.attribution import compare
from gridmodes.services.participation.diff.changes import Data
from gridmodes.services.participation.tracking import Shapes, shapes_of
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.v1 import participation_pb2 as proto


@stage
def diff_spectra(request: proto.DiffSpectraRequest, job: Job) -> None:
    def side(spectrum_id: int) -> tuple[Data, Shapes]:
        shapes = shapes_of(job.load(spectrum_id, LinearModel), job.load(spectrum_id, Spectrum))
        return Data(load_model_spec(job, spectrum_id)), shapes

    (old, old_shapes), (new, new_shapes) = side(request.before_id), side(request.spectrum_id)
    if old.tables.keys() != new.tables.keys():
        raise InputError("a [case] cannot be compared with a [system]")
    if not set(old_shapes.states) & set(new_shapes.states):
        raise InputError("the two studies have no state in common, so their modes cannot be matched")
    with single_threaded_blas():
        found = compare((old, new), (old_shapes, new_shapes), job.notes, job.progress)
    before, after = (np.array([getattr(pair, end) for pair in found.pairs], complex) for end in ("before", "after"))
    (damping, parts), (hertz, shifts) = (
        (measure(np.array([before, after])), _parts(measure(before), measure(after), *map(measure, found[2:])))
        for measure in (damping_ratio, frequency_hz)
    )
    remainder = damping[1] - damping[0] - np.nansum(parts, axis=0)
    job.write(
        "diff_changes",
        ({"change": k, "name": c.name, "description": c.description} for k, c in enumerate(found.changes, 1)),
    )
    columns = {"damping_before": damping[0], "damping_after": damping[1], "remainder": remainder}
    columns |= {"frequency_before_hz": hertz[0], "frequency_after_hz": hertz[1]}
    job.write(
        "mode_pairs",
        (
            {"pair": k + 1, "similarity": pair.similarity}
            | {"before": _number(old_shapes, pair.rows[0]), "after": _number(new_shapes, pair.rows[1])}
            | {name: _known(values[k]) for name, values in columns.items()}
            for k, pair in enumerate(found.pairs)
        ),
    )
    moves = (
        {"change": c + 1, "pair": k + 1, "damping": parts[c, k], "frequency_hz": shifts[c, k]}
        for c, k in np.argwhere(~np.isnan(parts)).tolist()
    )
    job.write("attributed_moves", moves)
    job.findings.update(diff_changes=len(found.changes), diff_modes=len(found.pairs))


def _parts(before: Reals, after: Reals, first: Reals, last: Reals) -> Reals:
    return (first - before + after - last) / 2


def _number(shapes: Shapes, row: int | None) -> int | None:
    return None if row is None else int(shapes.modes[row])


def _known(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
