"""What one tab of the browser works on: its data, how that is read, and its latest answer. All stays in memory."""

import io
import json
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .. import InputError, Instance, Result, add_certificate, add_stability, advise, preview, recipe, render, solve, why
from . import views
from .forms import Question
from .jobs import Job

_SIDE_SECONDS = 20  # for an explanation, and for a certificate or resamples where the solve itself was stopped
_QUIET_SECONDS = 0.5  # without a change, before the advice is worked out
_rendering = threading.Lock()  # Matplotlib's settings belong to the whole process


class Data(NamedTuple):
    """`name` is only a label, for messages and the copied command."""

    name: str
    content: bytes

    def open(self) -> io.BytesIO:
        file = io.BytesIO(self.content)
        file.name = self.name
        return file


class Answer(NamedTuple):
    question: Question
    result: Result


class Tab:
    """Its methods that take a job run on that job's thread."""

    def __init__(self, data: Data | None) -> None:
        self.data, self.used = data, time.monotonic()
        self.jobs: dict[str, Job] = {}
        self._options: dict[str, Any] = {}
        self._instance: Instance | None = None
        self._answer: Answer | None = None
        self._unconstrained: dict[str, Result] = {}
        self._lock = threading.Lock()  # no abandoned job may write after its successor has begun

    def start(self, kind: str, work: Callable[[Job], None]) -> Job:
        """New work ends that of its own kind, and all that rests on it."""
        with self._lock:
            self._abandon(kind)
            self.jobs[kind] = Job(work)
            return self.jobs[kind]

    def load(self, data: Data | None) -> None:
        with self._lock:
            self._abandon("read")
            self.data = data

    def close(self, farewell: str) -> None:
        """End all work and forget the data. A page that still waits for news gets the `farewell`."""
        self.load(None)
        for job in self.jobs.values():
            job.abandon(farewell)

    def read(self, job: Job, options: dict[str, Any]) -> None:
        def progress(step: str) -> None:
            job.check()
            job.report("step", step)

        if self.data is None:
            raise InputError("there is no data yet")
        found = preview(self.data.open(), progress=progress, **options)
        with self._lock:
            job.check()
            self._options, self._instance = options, found.instance
        job.deliver("reading", views.reading(found))

    def solve(self, job: Job, question: Question) -> None:
        """It has no start, so that the copied command takes the same course."""
        instance = self._read_instance()
        with self._lock:
            job.check()
            self._answer = None
        result = self._solved(job, question, on_order=lambda order: job.report("order", order.named_buckets))
        self._answer_with(job, question, result)
        if result.order and question.constraints and result.unconstrained is None and not job.stop.is_set():
            free = self._unconstrained.get(question.majority) or solve(
                instance, majority=self._majority_for(question), time_limit=_SIDE_SECONDS, stop=job.stop
            )
            self._answer_with(job, question, replace(result, unconstrained=free))
        if result.order and not job.stop.wait(_QUIET_SECONDS):
            job.deliver("advice", [advice.text for advice in advise(instance, result)])

    def extend(self, job: Job, certificate: bool, stability: int | None) -> None:
        """Add a certificate or resamples to the last answer."""
        question, result = self._last_answer()
        instance = self._read_instance()
        limit = None if result.status == "optimal" else _SIDE_SECONDS
        if certificate:
            result = add_certificate(instance, result, time_limit=limit, stop=job.stop)
        if stability is not None:
            result = add_stability(instance, result, stability, time_limit=limit, stop=job.stop)
        self._answer_with(job, question, result)

    def explain(self, job: Job, first: str, second: str) -> None:
        question = self._last_answer().question
        settings: dict[str, Any] = {"majority": self._majority_for(question), "time_limit": _SIDE_SECONDS}
        explanation = why(self._read_instance(), first, second, question.constraints, stop=job.stop, **settings)
        job.deliver("why", str(explanation))

    def file(self, kind: str) -> bytes:
        if kind == "data" and self.data is not None:
            return self.data.content
        result = self._last_answer().result
        if kind != "certificate":
            with _rendering:
                return render(result, kind, self._instance)
        if result.certificate is None:
            raise InputError("there is no certificate yet")
        return json.dumps(result.certificate.document, separators=(",", ":")).encode()

    def _solved(self, job: Job, question: Question, **options: Any) -> Result:
        return solve(
            self._read_instance(),
            question.constraints,
            majority=self._majority_for(question),
            stop=job.stop,
            progress=lambda now: job.report("progress", now.in_words),
            **options,
        )

    def _majority_for(self, question: Question) -> str | None:
        """Estimates and chances hold no votes, and are solved with the usual confidence."""
        return None if self._read_instance().holds_chances else question.majority

    def _answer_with(self, job: Job, question: Question, result: Result) -> None:
        with self._lock:
            job.check()
            assert self.data is not None
            self._answer, steps = Answer(question, result), recipe(result, self.data.name, **self._options)
            free = result.unconstrained if question.constraints else result
            if free is not None and free.status == "optimal":
                self._unconstrained[question.majority] = free
        job.deliver("answer", views.answer(result, steps))

    def _abandon(self, kind: str) -> None:
        kinds = ("read", "solve", "why")
        for later in kinds[kinds.index(kind) :]:
            if later in self.jobs:
                self.jobs[later].abandon()
        if kind == "read":
            self._instance, self._answer, self._unconstrained = None, None, {}

    def _read_instance(self) -> Instance:
        if self._instance is None:
            raise InputError("the data has not been read yet")
        return self._instance

    def _last_answer(self) -> Answer:
        if self._answer is None:
            raise InputError("there are no tiers yet; wait for them, or press Stop")
        return self._answer
