"""A fleet's model to and from the plain numbers of its file."""

import numpy as np

from agent.core.arrays import Floats
from agent.detect.wear.expansion import Step
from agent.detect.wear.outlook import FleetModel
from agent.detect.wear.past import Prior
from agent.spec.wear_model import SavedModel, SavedStep


def saved_steps(model: FleetModel) -> list[SavedStep]:
    return [
        SavedStep(
            age=float(model.grid[index]),
            lowest=float(model.lowest[index]),
            highest=float(model.highest[index]),
            mean=float(model.prior.mean[index]),
            root=model.prior.root[index, : index + 1].tolist(),
            lags=list(step.lags),
            centre=step.centre.ravel().tolist(),
            scale=step.scale.ravel().tolist(),
            low=step.low.ravel().tolist(),
            high=step.high.ravel().tolist(),
            intercept=step.intercept.item(),
            slopes=step.slopes[:, :, 0, 0].tolist(),
            outside=step.outside.ravel().tolist(),
            residuals=step.residuals.ravel().tolist(),
            bandwidth=step.bandwidth,
        )
        for index, step in enumerate(model.steps)
    ]


def restored_model(saved: SavedModel) -> FleetModel:
    steps = saved.steps
    grid, lowest, highest, mean = np.array([[s.age, s.lowest, s.highest, s.mean] for s in steps]).T
    root = np.array([np.pad(step.root, (0, len(steps) - len(step.root))) for step in steps])
    expansion = tuple(map(_restored_step, steps))
    return FleetModel(grid, expansion, Prior(mean, root), lowest, highest, saved.noise)


def _restored_step(step: SavedStep) -> Step:
    return Step(
        lags=tuple(step.lags),
        centre=_for_one_unit(step.centre),
        scale=_for_one_unit(step.scale),
        low=_for_one_unit(step.low),
        high=_for_one_unit(step.high),
        intercept=_for_one_unit(step.intercept),
        slopes=_for_one_unit(step.slopes),
        outside=_for_one_unit(step.outside),
        residuals=np.array([step.residuals]),
        bandwidth=step.bandwidth,
    )


def _for_one_unit(numbers: float | list[float] | list[list[float]]) -> Floats:
    return np.array(numbers, dtype=float)[..., None, None]
