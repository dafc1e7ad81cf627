"""Writing a learned model to its file."""

from pathlib import Path

from agent.analysis.forecast.learning import Learned
from agent.detect.wear.saved import saved_steps
from agent.spec.wear_model import SavedModel


def save_model(learned: Learned, time_unit: str, path: Path) -> None:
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
    draft.write_text(saved.text(), encoding="utf-8")
    draft.replace(target)
