"""The study of a draft, in stages: its mistakes or a first estimate, then all of `system`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

from pydantic import Field

from agent.analysis.system.model import SystemModel, load_model
from agent.analysis.system.results import StudyOptions
from agent.analysis.system.spec import MOST_ELEMENTS, Name, parse_time
from agent.analysis.system.study import first_estimates, run_study
from agent.core.errors import InputError, errors_at, quoted
from agent.core.events import Json
from agent.spec.document import Spec
from agent.web.editor.drawing import Tree
from agent.web.editor.elements import Elements, as_yaml, mistake

_MOST_TIMES = 20


class Question(Spec):
    """What the page asks of a study. The fields are flags of `system`."""

    at: list[str] = Field(default_factory=list, max_length=_MOST_TIMES)
    gamma: float = Field(default=90, gt=0, lt=100)
    confidence: float = Field(default=0.9, ge=0.5, lt=1)
    improve: dict[Name, Annotated[float, Field(ge=1e-6, le=1e6)]] = Field(
        default_factory=dict, max_length=MOST_ELEMENTS
    )
    paths: int = Field(default=0, ge=0, le=1000)

    def options(self, time_unit: str) -> StudyOptions:
        with errors_at("at"):
            times = tuple(parse_time(text, time_unit) for text in self.at)
        return StudyOptions(
            times, self.gamma, self.confidence, improve=self.improve, paths=self.paths
        )


def load_draft(elements: Elements, raw: bytes) -> SystemModel:
    """Check the elements first: this reads any file that they name."""
    return load_model(
        elements.model, StudyOptions.seed, elements.options, raw=raw, recorded=elements.recorded
    )


def study_draft(
    elements: Elements, tree: Tree, question: Question, report: Callable[[Json], None]
) -> None:
    """Each report holds what has changed. The last has the `stage` done or mistaken."""
    tree = {key: value for key, value in tree.items() if key != "layout"}
    specs = tree.get("elements") or {}
    if mistakes := list(elements.mistakes(specs, tree.get("time_unit", "h"))):
        return report({"stage": "mistaken", "mistakes": mistakes})
    try:
        model = load_draft(elements, as_yaml(tree))
        improve = {name: by for name, by in question.improve.items() if name in model.elements}
        options = replace(question.options(model.time_unit), improve=improve)
        report({"stage": "estimated", "figures": first_estimates(model, options)})
        study = run_study(model, options, lambda share: report({"progress": share}))
    except InputError as error:
        return report({"stage": "mistaken", "mistakes": [_located(error, elements, specs)]})
    return report({"stage": "done", "study": study})


def _located(error: InputError, elements: Elements, specs: Tree) -> Json:
    if error.file and error.file != elements.model:
        file = elements.shortened(str(error.file))
        name = next((name for name, keys in specs.items() if file in as_yaml(keys).decode()), None)
        return {"element": name, "key": "data", "text": elements.shortened(str(error))}
    for name in sorted(specs, key=len, reverse=True):
        if (error.key or "").startswith(prefix := f"elements.{name}."):
            key = (error.key or "").removeprefix(prefix)
            return mistake(InputError(elements.shortened(error.problem), key=key), name)
    named = (name for name in specs if error.problem.startswith(f"{quoted(name)} is in "))
    shared = next(named, None)
    return mistake(InputError(error.problem) if shared else error, shared)
