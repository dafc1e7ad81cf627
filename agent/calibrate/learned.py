"""What `calibrate learn` found, and its YAML."""

import math
from dataclasses import dataclass

import yaml

from agent.core.events import Json


@dataclass(frozen=True)
class Learned:
    """Keys to paste into a spec, with the figures and sentences behind them."""

    keys: Json
    """For the detector's spec."""
    figures: Json
    sentences: list[str]
    warnings: list[str]

    def as_yaml(self) -> str:
        """The sentences as comments, then a line for each key, which pastes at any indentation."""
        lines = [f"# {sentence}" for sentence in self.sentences]
        for key, value in self.keys.items():
            flow = yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=math.inf)
            lines.append(f"{key}: {flow.strip()[1:-1]}")
        return "\n".join(lines)
