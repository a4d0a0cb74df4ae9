"""Computes a value again from its recipe."""

from contextlib import suppress

from gridmodes.db.connection import Connection
from gridmodes.db.tables import results, studies
from gridmodes.services.core.base.diagnostics import NotFoundError, no_progress
from gridmodes.services.core.eigen.outline import Outline, filled
from gridmodes.services.core.grid.operating_point import OperatingPoint
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.runtime.changed_cases import changed_case
from gridmodes.services.runtime.job import Job
from gridmodes.services.runtime.model_specs import load_model_spec
from gridmodes.services.runtime.recipes import ModelRecipe, PointRecipe
from gridmodes.v1.linearization_pb2 import SolvePowerFlowRequest


def recomputed(connection: Connection, result_id: int, kind: type) -> object:
    """The operating point, linear model or spectrum of which this result holds the recipe."""
    job = Job(connection, no_progress)
    if kind is OperatingPoint:
        request = SolvePowerFlowRequest.FromString(job.load(result_id, PointRecipe).request)
        return changed_case(job, request, []).solve([])
    if kind is LinearModel:
        recipe = job.load(result_id, ModelRecipe)
        return load_model_spec(job, result_id).model([], recipe.inputs, recipe.outputs)
    return filled(job.load(result_id, Outline), job.load(result_id, LinearModel))


def linear_model_of(connection: Connection, study_id: int) -> LinearModel | None:
    """The study's own, if it has any. Its other results may stand on another study's, as a diff does."""
    studies.get(connection, study_id)
    steps = results.of_study(connection, study_id)
    for result_id in filter(None, map(steps.get, ("Linearize", "AssessVariant", "ReadSystem"))):
        with suppress(NotFoundError):
            return Job(connection, no_progress).load(result_id, LinearModel)
    return None
