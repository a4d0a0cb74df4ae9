"""Seeded noise for the controllers' `noise` blocks."""

import math
import zlib
from functools import lru_cache

import numpy as np

from gridmodes.services.core.base.arrays import Reals
from gridmodes.services.core.dae.system import Dae

_BATCH = 1024


class Noise:
    """Standard normal samples at each block's interval, joined by lines. They do not depend on the steps taken."""

    def __init__(self, dae: Dae, z: Reals) -> None:
        layout = dae.layout
        blocks = [name.lower().removesuffix(".noise") for name in layout.inputs if name.endswith(".noise")]
        self._sources = [
            (
                layout.input_place(f"{block}.noise"),
                float(z[layout.place(f"{block}.interval")]),
                (int(z[layout.place(f"{block}.seed")]), zlib.crc32(block.encode())),
            )
            for block in blocks
        ]

    def __bool__(self) -> bool:
        return bool(self._sources)

    def write(self, t: float, z: Reals) -> None:
        for place, interval, seed in self._sources:
            k, part = divmod(t / interval, 1)
            z[place] = (1 - part) * _sample(seed, int(k)) + part * _sample(seed, int(k) + 1)

    def shortest_interval(self) -> float:
        return min((interval for _, interval, _ in self._sources), default=math.inf)

    def next_sample(self, t: float) -> float:
        times = ((math.floor(t / interval + 1e-6) + 1) * interval for _, interval, _ in self._sources)
        return min(times, default=math.inf)


def _sample(seed: tuple[int, int], k: int) -> float:
    """The first is zero, so that a run starts at rest."""
    return float(_batch(seed, k // _BATCH)[k % _BATCH]) if k else 0.0


@lru_cache(maxsize=256)
def _batch(seed: tuple[int, int], number: int) -> Reals:
    return np.random.default_rng([*seed, number]).standard_normal(_BATCH)
