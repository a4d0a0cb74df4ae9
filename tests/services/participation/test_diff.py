"""A mode that a comparison cannot follow is named."""

import numpy as np
import pytest

from gridmodes.services.core.assembly.model_spec import ModelSpec
from gridmodes.services.core.eigen.modes import find_modes
from gridmodes.services.core.eigen.request import ModeRequest
from gridmodes.services.participation.diff.attribution import compare
from gridmodes.services.participation.diff.changes import Data
from gridmodes.services.participation.tracking import shapes_of
from tests.services.participation.test_screening import system


@pytest.mark.parametrize(("omega", "followed"), [(8, True), (30, False)])
def test_a_mode_that_leaves_the_band_is_followed_or_else_named(omega, followed):
    models, notes = [system(np.array([[-0.1, w], [-w, -0.1]])) for w in (6, omega)], []
    shapes = [shapes_of(model, find_modes(model, ModeRequest((0.5, 1), 0.1), [])) for model in models]
    (pair,) = compare([Data(ModelSpec(model)) for model in models], shapes, notes).pairs
    assert (pair.after == pytest.approx(complex(-0.1, omega))) == followed
    assert ["moved too far" in note.message for note in notes] == [True] * (not followed)
