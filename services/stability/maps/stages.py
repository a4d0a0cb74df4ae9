"""The stages of `[map]` and `[path]`."""

import math
from collections.abc import Sequence

import numpy as np

from gridmodes.services.core.base.diagnostics import InputError, Note, StudyError
from gridmodes.services.core.base.sparse_lu import SingularMatrixError
from gridmodes.services.core.eigen.roots.guesses import Method
from gridmodes.services.core.options.path import PathSection
from gridmodes.services.core.options.stability import MapSection
from gridmodes.services.runtime.messages import from_message
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.stage import Job, stage
from gridmodes.services.stability.maps import path as paths
from gridmodes.services.stability.maps import plan as planning
from gridmodes.services.stability.maps.curves import crossing_curves
from gridmodes.services.stability.maps.grid import Axis
from gridmodes.services.stability.maps.plan import MapPlan
from gridmodes.services.stability.maps.points import MapPoints, judge_points
from gridmodes.services.stability.maps.regions import stable_regions
from gridmodes.v1 import stability_pb2 as proto


@stage
def plan_map(request: proto.PlanMapRequest, job: Job) -> None:
    x, y = (Axis(axis.parameter, axis.start, axis.stop, axis.point_count) for axis in (request.x, request.y))
    section = from_message(MapSection, request)
    method = Method(section.method, section.order)
    model_spec = load_model_spec(job, request.model_id)
    plan = planning.plan_map(model_spec, x, y, job.notes, job.progress, method, section.up_to_hz)
    job.keep(plan)
    names = {"x_parameter": x.parameter, "y_parameter": y.parameter}
    job.write("map_axes", [names | {"x_points": x.points, "y_points": y.points, "up_to_hz": plan.ceiling / math.tau}])
    job.findings["map_slices"] = len(plan.slices)


@stage
def judge_map_slice(request: proto.JudgeMapSliceRequest, job: Job) -> None:
    plan = job.load(request.plan_id, MapPlan)
    if not 0 <= request.slice < len(plan.slices):
        raise InputError(f"the map has the slices 0 to {len(plan.slices) - 1}, and no slice {request.slice}")
    points = judge_points(plan, lambda: load_model_spec(job, request.plan_id), plan.slices[request.slice], job.progress)
    job.keep(points)
    job.write("map_slices", [vars(points)])


@stage
def describe_map(request: proto.DescribeMapRequest, job: Job) -> None:
    section = from_message(MapSection, request)
    plan, sigma, zeta = job.load(request.plan_id, MapPlan), section.sigma, section.zeta
    points = _points_of(job, plan, request.slice_ids)
    labels, regions = stable_regions(plan, points)
    job.write("whole_maps", [vars(points) | {"region": labels, "sigma": sigma, "zeta": zeta}])
    job.write("map_regions", ({"region": k, **vars(region)} for k, region in enumerate(regions, 1)))
    try:
        curves = list(crossing_curves(plan, lambda: load_model_spec(job, request.plan_id), sigma, zeta, job.progress))
    except (StudyError, SingularMatrixError) as error:
        job.notes.append(Note(f"the map has no crossing curves: {str(error) or 'its loop cannot be opened'}"))
    else:
        job.write("map_curves", ({"curve": k, **vars(curve)} for k, curve in enumerate(curves, 1)))
    failed = np.flatnonzero(np.isnan(points.abscissa))
    if failed.size:
        place = f"({points.x[failed[0]]:g}, {points.y[failed[0]]:g})"
        job.notes.append(Note(f"{failed.size:,} of the map's points failed. At {place}: {points.failure[failed[0]]}"))
    job.findings.update(
        map_points=plan.size, map_stable_points=int((points.abscissa <= 0).sum()), map_failed_points=failed.size
    )


@stage
def find_path(request: proto.FindPathRequest, job: Job) -> None:
    wanted, plan = from_message(PathSection, request), job.load(request.plan_id, MapPlan)
    points = _points_of(job, plan, request.slice_ids)
    path = paths.find_path(plan, points, load_model_spec(job, request.plan_id), wanted, job.progress)
    schedule = path.schedule(plan, wanted.dwell)
    job.keep(schedule)
    ends = {"start": path.start, "best": path.best, "end": path.steps[-1] if path.steps else None}
    row = {f"{name}_{key}": getattr(end, key, None) for name, end in ends.items() for key in ("x", "y", "damping")}
    row |= {
        "latency_s": wanted.latency,
        "damping_above": wanted.damping,
        "dwell_s": schedule.dwell,
        "arrives": path.arrives,
        "least_damping": path.least_damping if path.steps else None,
        "points_allowed": path.allowed,
        "points_between": path.between,
        "events": schedule.events() if path.steps[1:] else None,
    }
    job.write("paths", [row])
    job.write("path_steps", ({"step": k, "at_s": k * schedule.dwell, **p._asdict()} for k, p in enumerate(path.steps)))
    job.findings.update(path_arrives=path.arrives, path_steps=len(path.steps[1:]))


def _points_of(job: Job, plan: MapPlan, slice_ids: Sequence[int]) -> MapPoints:
    if len(slice_ids) != len(plan.slices):
        raise InputError(f"the map has {len(plan.slices)} slices, and {len(slice_ids)} were given")
    return MapPoints.joined([job.load(slice_id, MapPoints) for slice_id in slice_ids])
