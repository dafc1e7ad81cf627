"""Writing a learned model to its file."""

from pathlib import Path

from agent.analysis.forecast.learning import FleetFit
from agent.core.errors import AgentError, InputError
from agent.detect.wear.saved import saved_steps
from agent.spec.wear_model import SavedModel


def check_place(path: Path, *sources: str | None) -> None:
    """Refuses, before the work is done, a place where a model cannot or must not go."""
    if not path.absolute().parent.is_dir():
        raise InputError(f"there is no folder {path.parent}; make it first", key="--save")
    is_input = any(source and Path(source).resolve() == path.resolve() for source in sources)
    if is_input or (path.exists() and not path.is_file()):
        raise InputError(f"would replace {path}; name a file such as model.json", key="--save")


def save_model(learned: FleetFit, time_unit: str, path: Path) -> None:
    """An agent that starts meanwhile finds the old model or the new one, never half of it."""
    chosen = learned.selection.chosen
    saved = SavedModel(
        time_unit=time_unit,
        units=len(learned.fleet.readings),
        degree=chosen.degree,
        memory=chosen.memory,
        coverage=chosen.coverage,
        noise=learned.model.noise,
        steps=saved_steps(learned.model),
    )
    target = path.resolve()
    draft = target.with_name(f".{target.name}.new")
    try:
        draft.write_text(saved.text(), encoding="utf-8")
        draft.replace(target)
    except OSError as error:
        problem = f"the model cannot be written: {error.strerror}; choose another place"
        raise AgentError(f"{path}: {problem}") from None
