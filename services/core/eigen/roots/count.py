"""The outline within which the roots of a model with delays or fractional orders are counted."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from gridmodes.services.core.eigen.counting.argument_principle import UnresolvedError
from gridmodes.services.core.eigen.counting.horizon import find_horizon, logarithm_of, one_by_one
from gridmodes.services.core.eigen.counting.root_counter import RootCounter
from gridmodes.services.core.eigen.counting.smoothed_determinant import SmoothedDeterminant
from gridmodes.services.core.eigen.eigenpairs import Eigenpairs
from gridmodes.services.core.eigen.polygons import Polygon
from gridmodes.services.core.eigen.region import FLARE, Region
from gridmodes.services.core.eigen.roots.extremes import farthest, nearest
from gridmodes.services.core.eigen.roots.tail import Tail
from gridmodes.services.core.eigen.search.region_search import MARGIN
from gridmodes.services.core.eigen.solver_pool import SolverPool
from gridmodes.services.core.linear.characteristic import Characteristic
from gridmodes.services.core.linear.model import LinearModel
from gridmodes.services.core.linear.spectrum import with_conjugates

# In rad/s, where the outline is closed unless a root is known to lie near or beyond it. It is 20 times the modulus that
# makes a pencil's search conclusive. Each further decade costs samples, and brings rounding nearer.
HORIZON = 2e7


def missing_roots(
    model: LinearModel, region: Region, found: Eigenpairs, tail: Tail, tick: Callable[[], None] = lambda: None
) -> int | None:
    """How many roots the region holds besides those found, conjugates included. None if they cannot be counted.

    `RootCounter` follows the exact determinant around the `outline`. The roots found are divided out of it, so that
    what is left to count should be nothing. `tick` is called now and then, and may raise to stop the count.
    """
    known = with_conjugates(found.values)
    zeros = found.errors[np.abs(found.values) < MARGIN]
    horizon = max(HORIZON, 20 * np.abs(known).max(initial=0), 2 * farthest(model) if model.fractional else 0)
    if not model.fractional:  # far to the right the delayed terms vanish, and a pencil's determinant is left
        far = find_horizon(one_by_one(logarithm_of(Characteristic(model).factor)), len(model.states))
        if far.unconfirmed:
            return None
        horizon = max(horizon, far.modulus) if far.rises else horizon
    polygon = outline(model, region, 10 * zeros.max(initial=0), horizon)
    clearance = polygon[2].real - tail.abscissa  # of the top left corner from a neutral system's roots
    echo = math.exp(-clearance * min(term.tau for term in model.delayed)) if 0 < clearance < math.inf else 0.0

    pool = SolverPool(partial(SmoothedDeterminant, model, echo), model.size, tick)
    counter = RootCounter(pool, len(model.states))
    counter.follow([polygon], known)
    try:
        return counter.missing(polygon, known)
    except UnresolvedError:
        return None


def outline(model: LinearModel, region: Region, uncertainty: float, horizon: float) -> Polygon:
    """Around the region, and clear of a fractional model's branch cut: the origin and the negative real axis.

    Within `uncertainty` of the origin, rounding drowns the determinant.
    """
    margin = max(MARGIN, uncertainty)
    polygon = tuple(corner + FLARE * corner.imag for corner in region.outline(margin, horizon))  # upright
    *others, foot = polygon
    if not model.fractional or foot.imag or foot.real > 0:
        return polygon
    lift, inner = margin / 100, nearest(model)
    if inner < 1e-8 and not uncertainty > lift:
        around = [complex(-lift, lift), complex(-inner, inner), complex(inner, inner)]
    else:
        notch = max(lift, uncertainty)
        around = [complex(-notch, lift), complex(-notch, notch), complex(notch, notch)]
    return *others, complex(foot.real, lift), *around, complex(around[-1].real)
