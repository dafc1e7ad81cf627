"""The mean and covariance of a fleet's true values, from its linear expansion."""

from itertools import pairwise

import numpy as np

from agent.analysis.forecast.fitting import Panel, fit_expansion
from agent.detect.wear.past import Prior

_WIDEST_RANGES = 10


def fit_prior(panel: Panel, memory: int, noise: float = 0.0) -> Prior:
    """`noise` is the error that the panel was read with, which is taken out."""
    low, high = np.nanmin(panel.values), np.nanmax(panel.values)
    # Steps fitted to a few odd units can compound without end.
    widest = _WIDEST_RANGES * (high - low)
    size = len(panel.grid)
    mean, root = np.zeros(size), np.zeros((size, size))
    for index, step in enumerate(fit_expansion(panel, 1, memory).steps):
        expected = step.predict(mean[:index, None, None]).item()
        mean[index] = np.clip(expected, low - widest, high + widest)
        root[index, index] = np.sqrt(np.mean(step.residuals**2))
        if index:
            root[index] += root[index - 1]
        slopes = (step.slopes[0] / step.scale).ravel()
        for slope, (near, far) in zip(slopes, pairwise([0, *step.lags]), strict=True):
            root[index] += slope * root[index - far : index - near].mean(axis=0)
        if (spread := np.linalg.norm(root[index])) > widest:
            root[index] *= widest / spread
    if noise:
        directions, spreads, _ = np.linalg.svd(root)
        true_root = directions * np.sqrt(np.maximum(spreads**2 - noise**2, 1e-4 * noise**2))
        root = np.linalg.qr(true_root.T).R.T
    return Prior(mean, root)
