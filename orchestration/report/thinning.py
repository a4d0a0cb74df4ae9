"""Shortens a long curve to what a plot can show."""

import numpy as np
import pandas as pd

_STRETCHES = 750


def thinned(curve: pd.DataFrame, column: str) -> pd.DataFrame:
    """The curve's ends, and the lowest and highest point of each short stretch, so that no peak is lost."""
    if len(curve) <= 2 * _STRETCHES:
        return curve
    stretches = pd.Series(curve[column].fillna(0).to_numpy()).groupby(np.arange(len(curve)) * _STRETCHES // len(curve))
    return curve.iloc[np.unique([0, len(curve) - 1, *stretches.idxmin(), *stretches.idxmax()])]
