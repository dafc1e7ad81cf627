"""Studies run in a process of their own, where a new one interrupts the one under way."""

import _thread
import logging
import multiprocessing
import os
import queue
import signal
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from agent.core.events import Json
from agent.files.options import ReadOptions
from agent.web.editor.drawing import Tree
from agent.web.editor.elements import Elements
from agent.web.editor.study import Question, study_draft

log = logging.getLogger(__name__)

_Job = tuple[Tree, Question] | None
"""None only stops the study under way."""


class StudyWorker:
    """The server's side. `state` is that of the newest study, and is replaced, never changed."""

    def __init__(self, model: Path, options: ReadOptions) -> None:
        self._arguments, self._lock = (model, options), threading.Lock()
        self.state: Json = {"id": 0, "revision": 0, "stage": "cancelled"}
        self._start_process()

    def start(self, tree: Tree, question: Question) -> int:
        """Gives the study's id."""
        with self._lock:
            number: int = self.state["id"] + 1
            self.state = {"id": number, "revision": 0, "stage": "started"}
            if not self._process.is_alive():
                self._start_process()
            self._pipe.send((number, (tree, question)))
            return number

    def cancel(self, number: int) -> None:
        if self._update(number, {"stage": "cancelled"}):
            with self._lock:
                if self.state["id"] == number:
                    self._pipe.send((number, None))

    def _start_process(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, *self._arguments), daemon=True)
        self._process.start()
        theirs.close()
        reports: queue.SimpleQueue[tuple[int, Json]] = queue.SimpleQueue()
        # Two threads, so that the pipe is emptied while `start` holds the lock and fills it.
        threading.Thread(target=self._receive, args=(self._pipe, reports.put), daemon=True).start()
        threading.Thread(target=self._apply, args=(reports,), daemon=True).start()

    def _receive(self, pipe: Any, put: Callable[[tuple[int, Json]], None]) -> None:
        try:
            while True:
                put(pipe.recv())
        except (EOFError, OSError):
            put((self.state["id"], _failed("its process has ended, perhaps for lack of memory")))

    def _apply(self, reports: "queue.SimpleQueue[tuple[int, Json]]") -> None:
        while True:
            self._update(*reports.get())

    def _update(self, number: int, change: Json) -> bool:
        with self._lock:
            state = self.state
            if is_running := state["id"] == number and state["stage"] in ("started", "estimated"):
                self.state = state | change | {"revision": state["revision"] + 1}
            return is_running


def _failed(reason: str) -> Json:
    mistake = {"element": None, "key": None, "text": f"the study has failed: {reason}"}
    return {"stage": "mistaken", "mistakes": [mistake]}


class _Superseded(BaseException):
    """Not an `Exception`, lest the code that it passes through catch it."""


class _Runner:
    """The process's side. A thread takes the jobs, and interrupts the main one through SIGINT."""

    def __init__(self, pipe: Connection, elements: Elements) -> None:
        self._pipe, self._elements = pipe, elements
        self._jobs: queue.SimpleQueue[tuple[int, _Job]] = queue.SimpleQueue()
        self._may_interrupt = False

    def run(self) -> None:
        signal.signal(signal.SIGINT, lambda *_: self._check())
        threading.Thread(target=self._receive, daemon=True).start()
        while True:
            number, job = self._jobs.get()
            try:
                self._study(number, job)
            except _Superseded:
                pass
            except Exception as error:
                log.exception("the study has failed")
                self._pipe.send((number, _failed(repr(error))))

    def _study(self, number: int, job: _Job) -> None:
        def report(change: Json) -> None:
            # Half a message in the pipe would spoil all that follow.
            self._may_interrupt = False
            self._pipe.send((number, change))
            self._may_interrupt = True
            self._check()

        try:
            self._may_interrupt = True
            self._check()
            if job:
                study_draft(self._elements, *job, report)
        finally:
            self._may_interrupt = False

    def _check(self) -> None:
        if self._may_interrupt and not self._jobs.empty():
            self._may_interrupt = False
            raise _Superseded

    def _receive(self) -> None:
        try:
            while True:
                self._jobs.put(self._pipe.recv())
                _thread.interrupt_main()
        except (EOFError, OSError):
            os._exit(0)


def _serve(pipe: Connection, model: Path, options: ReadOptions) -> None:
    _Runner(pipe, Elements(model, options)).run()
