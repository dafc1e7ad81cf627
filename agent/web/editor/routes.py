"""The JSON between the editor's page and its server."""

import asyncio
import threading
import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, Field, ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from agent.analysis.system.output import tables
from agent.analysis.system.output.report import study_report
from agent.analysis.system.results import SystemStudy
from agent.analysis.system.store import StoredStudy, load_studies, save_study
from agent.core.errors import InputError
from agent.core.events import Json, finite_or_null
from agent.files.options import ReadOptions
from agent.spec.document import Spec, in_plain_words
from agent.web.editor.data_files import LARGEST_UPLOAD_BYTES, add_table, tables_in
from agent.web.editor.drawing import Drawing, Keys
from agent.web.editor.elements import Elements
from agent.web.editor.model_file import ChangedOnDiskError, ModelFile
from agent.web.editor.preview import preview
from agent.web.editor.study import Question, load_draft
from agent.web.editor.worker import StudyWorker
from agent.web.server.app import JsonResponse, read_body, read_json

_LARGEST_DRAFT_BYTES = 4 * 1024 * 1024
_LONGEST_POLL_SECONDS = 2.0
_WORD = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

Body = TypeVar("Body", bound=BaseModel)


class _Draft(Spec):
    drawing: Drawing
    version: str


class _StudyRequest(_Draft):
    question: Question


class _Studied(_Draft):
    """A draft, with the id of its finished study."""

    study: int
    compare_with: int | None = None


class _StudyId(Spec):
    study: int


class _Life(Spec):
    keys: Keys
    time_unit: str
    confidence: float = Field(ge=0.5, lt=1)


class Editor:
    """`store` is the studies database."""

    def __init__(self, file: ModelFile, store: Path, options: ReadOptions) -> None:
        self._file, self._store, self._options = file, store, options
        self._elements, self._worker = Elements(file.path, options), StudyWorker(file.path, options)
        self._studied: tuple[int, Json] = 0, {}
        self._analysing, self._starting = threading.Lock(), threading.Lock()

    def routes(self) -> list[Route]:
        return [
            Route("/api/model", self.model),
            Route("/api/version", lambda _: JsonResponse({"version": self._file.version()})),
            Route("/api/study/{id:int}", self.progress),
            Route("/api/studies", self.studies),
            Route("/api/data", self.upload, methods=["POST"]),
            _post("/api/save", _Draft, self.save),
            _post("/api/model.yaml", _Draft, self.content),
            _post("/api/preview", _Life, self.preview),
            _post("/api/study", _StudyRequest, self.start),
            _post("/api/cancel", _StudyId, self.cancel),
            _post("/api/keep", _Studied, self.keep),
            _post("/api/compare", _Studied, self.compare),
            _post("/api/report.docx", _Studied, self.report),
        ]

    def model(self, _: Request) -> Response:
        drawing, version = self._file.open()
        about = {"name": self._file.path.name, "store": self._store.name, "version": version}
        files = tables_in(self._file.folder)
        return JsonResponse(about | {"tables": files, "drawing": drawing.model_dump()})

    def save(self, draft: _Draft) -> Json:
        try:
            return {"version": self._file.save(draft.drawing, draft.version)}
        except ChangedOnDiskError as error:
            raise HTTPException(409, str(error)) from None

    def content(self, draft: _Draft) -> Response:
        content = self._file.content(draft.drawing, draft.version)
        return Response(content, media_type="application/yaml")

    async def upload(self, request: Request) -> Response:
        content, query = await read_body(request, LARGEST_UPLOAD_BYTES), request.query_params
        given = query.get("name", ""), content, query.get("time_unit", "h"), self._options
        name = await run_in_threadpool(add_table, self._file.folder, *given)
        return JsonResponse({"name": name, "tables": tables_in(self._file.folder)})

    def preview(self, life: _Life) -> Json:
        with self._analysing:
            return preview(self._elements, life.keys, life.time_unit, life.confidence)

    def start(self, asked: _StudyRequest) -> Json:
        tree = self._file.tree(asked.drawing, asked.version)
        with self._starting:
            self._studied = self._worker.start(tree, asked.question), _essence(asked.drawing)
            return {"id": self._studied[0], "revision": 0, "stage": "started"}

    async def progress(self, request: Request) -> Response:
        """A long poll. A study that another has followed counts as cancelled."""
        number, began = request.path_params["id"], time.monotonic()
        known = number, request.query_params.get("after")
        while ((state := self._worker.state)["id"], str(state["revision"])) == known:
            if time.monotonic() - began > _LONGEST_POLL_SECONDS:
                break
            await asyncio.sleep(0.01)
        if state["id"] != number:
            state = {"id": number, "stage": "cancelled"}
        elif study := state.get("study"):
            state = state | {"study": None, "figures": study.as_json() | {"structure": None}}
        return JsonResponse(finite_or_null(state))

    def cancel(self, asked: _StudyId) -> Json:
        self._worker.cancel(asked.study)
        return {}

    def studies(self, _: Request) -> Response:
        """The newest first."""
        found = [
            {"id": each.id, "created": each.created, "model": each.study.model}
            for each in reversed(self._stored())
        ]
        return JsonResponse({"studies": found})

    def keep(self, draft: _Studied) -> Json:
        study, content = self._finished(draft), self._file.content(draft.drawing, draft.version)
        with self._analysing:
            model = load_draft(self._elements, content)
        return {"id": save_study(self._checked_store(), model, study)}

    def compare(self, draft: _Studied) -> Json:
        (earlier,) = load_studies(self._checked_store(), (draft.compare_with or 0,))
        table = tables.comparison_table({earlier.id: earlier.study, 0: self._finished(draft)})
        about = {"time_unit": earlier.study.time_unit, "rows": table.rows}
        return about | {"distribution": asdict(earlier.study.distribution)}

    def report(self, draft: _Studied) -> Response:
        from agent.report.word import render_docx

        report = study_report(self._finished(draft))
        # Matplotlib is not safe for threads.
        with self._analysing:
            return Response(render_docx(report), media_type=_WORD)

    def _finished(self, draft: _Studied) -> SystemStudy:
        state = self._worker.state
        if self._studied != (draft.study, _essence(draft.drawing)) or "study" not in state:
            raise HTTPException(409, "this drawing's study is not finished; wait, or run it again")
        study: SystemStudy = state["study"]
        return study

    def _stored(self) -> list[StoredStudy]:
        return load_studies(self._checked_store()) if self._store.exists() else []

    def _checked_store(self) -> Path:
        if not self._store.resolve().is_relative_to(self._file.folder.resolve()):
            raise InputError("is outside the model's folder", file=self._store)
        return self._store


def _essence(drawing: Drawing) -> Json:
    """All that the figures depend on."""
    return drawing.model_dump(exclude={"nodes": {"__all__": {"x", "y"}}})


def _post(path: str, model: type[Body], handle: Callable[[Body], Json | Response]) -> Route:
    """A route whose JSON is validated, and then handled on a thread."""

    def respond(document: Json) -> Response:
        try:
            body = model.model_validate(document)
        except ValidationError as failure:
            details = failure.errors()[0]
            key = ".".join(map(str, details["loc"]))
            raise InputError(in_plain_words(details), key=key) from None
        answer = handle(body)
        return answer if isinstance(answer, Response) else JsonResponse(finite_or_null(answer))

    async def endpoint(request: Request) -> Response:
        return await run_in_threadpool(respond, await read_json(request, _LARGEST_DRAFT_BYTES))

    return Route(path, endpoint, methods=["POST"])
