"""One element's life as a curve, beside the data that it rests on."""

import numpy as np

from agent.analysis.system.figures.fit_check import check_fit
from agent.analysis.system.lifetimes.elements import Element, stated_element
from agent.analysis.system.lifetimes.lives import Fixed
from agent.analysis.system.results import StudyOptions
from agent.core.errors import InputError
from agent.core.events import Json
from agent.web.editor.elements import Elements

_POINTS = 120


def preview(elements: Elements, keys: Json, time_unit: str, confidence: float) -> Json:
    """`keys` are those of an element, or of its repair."""
    try:
        spec = elements.checked(keys, time_unit)
        if spec.data is None:
            return _curve(stated_element(spec, time_unit), confidence)
        element = elements.recorded(spec, time_unit, 1, StudyOptions.seed, elements.options)
    except InputError as error:
        is_of_data = error.file and error.file != elements.model
        return {"problem": elements.shortened(str(error) if is_of_data else error.problem)}
    return _curve(element, confidence)


def _curve(element: Element, confidence: float) -> Json:
    life, data = element.life, element.data
    found: Json = {"parameters": element.parameters, "notes": element.notes}
    if isinstance(life.shape, Fixed):
        return found
    end = float(life.outlived_by(np.array([0.02]))[0])
    if data:
        end = 1.05 * np.clip(end, data.oldest, 3 * data.oldest)
    times = np.linspace(0, end, _POINTS)
    found |= {"time": times.tolist(), "survival": life.survival(times)[0].tolist()}
    if data and (check := check_fit(element, confidence)):
        tails = (1 - confidence) / 2, (1 + confidence) / 2
        low, high = np.quantile(life.survival(times, slice(1, None)), tails, axis=0).tolist()
        found |= {"low": low, "high": high, "failed": data.failures, "running": data.running}
        found["data"] = {"time": check.ages, "survival": [1 - share for share in check.observed]}
        found["intervals"] = {key: [e.low, e.high] for key, e in check.parameters.items()}
    return found
