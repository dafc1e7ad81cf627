"""The names of sites, detectors, devices and routes."""

import re
from typing import Annotated

from pydantic import AfterValidator

from agent.core.errors import InputError, quoted


def _check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.\- ]{0,63}", name) or name.endswith(" "):
        raise InputError(
            f"{quoted(name)} cannot be a level of a topic; use up to 64 letters, digits, "
            "spaces and _ . -, starting with a letter or digit"
        )
    return name


Name = Annotated[str, AfterValidator(_check_name)]
