"""The elements of a draft, checked one by one, with data from the model's folder alone."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from agent.analysis.system.lifetimes.elements import Element, recorded_element, stated_element
from agent.analysis.system.spec import ElementSpec, LifeSpec
from agent.core.errors import InputError, quoted
from agent.core.events import Json
from agent.files.options import ReadOptions
from agent.spec.document import load_document

_FITS_KEPT = 100


def as_yaml(tree: Any) -> bytes:
    """JSON is YAML, and is quick to write."""
    return json.dumps(tree, ensure_ascii=False).encode()


def mistake(error: InputError, element: str | None = None) -> Json:
    """For the page. A line of the draft would mean nothing there, but one of a data file does."""
    text = error.problem.partition("\n")[0]
    return {"element": element, "key": error.key, "text": text}


class Elements:
    """It keeps the latest fits, since most changes leave the data as it is."""

    def __init__(self, model: Path, options: ReadOptions) -> None:
        self.model, self.options = model, options
        self._folder = model.absolute().parent.resolve()
        self._fits: dict[object, Element] = {}
        self._spec = lru_cache(4096)(self._parsed)

    def mistakes(self, elements: dict[str, Any], time_unit: str) -> Iterator[Json]:
        """Those that show without reading any data."""
        for name, keys in elements.items():
            try:
                self.checked(keys, time_unit)
            except InputError as error:
                yield mistake(error, name)

    def checked(self, keys: Json, time_unit: str) -> ElementSpec:
        for key, life in (("data", keys), ("repair.data", keys.get("repair"))):
            if isinstance(life, dict) and not life.get("data", True):
                raise InputError("is missing; paste or upload some, or choose a file", key=key)
        spec = self._spec(as_yaml(keys), time_unit)
        for prefix, life in (("", spec), ("repair.", spec.repair)):
            if life and life.data and not life.data.resolve().is_relative_to(self._folder):
                raise InputError(
                    f"{quoted(life.data.name)} is outside the model's folder, where the editor "
                    "reads nothing; upload the file, or move it there",
                    key=f"{prefix}data",
                )
        return spec

    def recorded(
        self, spec: LifeSpec, time_unit: str, sources: int, seed: int, options: ReadOptions
    ) -> Element:
        """As `recorded_element`. What reading the file has to say is added to the notes."""
        assert spec.data is not None
        try:
            status = spec.data.stat()
        except OSError as error:
            problem = f"{quoted(spec.data.name)} cannot be read: {error.strerror}; choose another"
            raise InputError(problem, key="data") from None
        life = repr([getattr(spec, field) for field in LifeSpec.model_fields])
        key = life, time_unit, spec.fit or sources, seed, status.st_ctime_ns, status.st_size
        if (element := self._fits.pop(key, None)) is None:
            remarks: list[str] = []
            options = replace(options, remark=remarks.append)
            element = recorded_element(spec, time_unit, sources, seed, options)
            said = (self.shortened(text) for text in dict.fromkeys(remarks))
            element = replace(element, notes=(*element.notes, *said))
        self._fits[key] = element
        if len(self._fits) > _FITS_KEPT:
            del self._fits[next(iter(self._fits))]
        return element

    def shortened(self, text: str) -> str:
        """With the files named as the model names them."""
        return text.replace(f"{self.model.absolute().parent}/", "")

    def _parsed(self, raw: bytes, time_unit: str) -> ElementSpec:
        spec = load_document(self.model, ElementSpec, raw=raw).value
        for prefix, life in (("", spec), ("repair.", spec.repair)):
            try:
                if life and life.data is None:
                    stated_element(life, time_unit)
            except InputError as error:
                raise InputError(error.problem, key=f"{prefix}{error.key}") from None
        return spec
