"""What one tab of the browser works on: its data, how that is read, and its latest answer. All stays in memory."""

import io
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from .. import (
    BucketOrder,
    Checkpoint,
    InputError,
    Instance,
    Result,
    add_certificate,
    add_stability,
    advise,
    preview,
    render,
    solve,
    why,
)
from . import views
from .forms import Controls, Question
from .glances import Glance, glance_at, obstacle_to
from .jobs import Job

_SIDE_SECONDS = 20  # for an explanation, and for a certificate or resamples where the solve itself was stopped
_QUIET_SECONDS = 0.5  # without a change, before the other question and the advice are worked out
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


class Stopped(NamedTuple):
    """A solve that Continue can go on with."""

    question: Question
    checkpoint: Checkpoint


class Tab:
    """Its methods that take a job run on that job's thread."""

    def __init__(self, data: Data | None) -> None:
        self.data, self.used = data, time.monotonic()
        self.jobs: dict[str, Job] = {}
        self._options: dict[str, Any] = {}
        self._instance: Instance | None = None
        self._answer: Answer | None = None
        self._stopped: Stopped | None = None
        self._unconstrained: dict[Question, Result] = {}
        self._glances: dict[Question, Glance] = {}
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
        job.deliver("reading", views.reading(found, options))

    def solve(self, job: Job, controls: Controls) -> None:
        """Answer one question, and then say what its constraints cost, what the other one gives, and what to try."""
        instance = self._read_instance()
        with self._lock:
            job.check()
            last = self._stopped if controls.goes_on else None
            self._answer = None
            self._stopped = None
        obstacles = {kind: obstacle_to(one, instance) for kind, one in controls.questions.items()}
        job.report("obstacles", obstacles)
        possible = [one for kind, one in controls.questions.items() if obstacles[kind] is None]
        # Without a start, a search takes the same course as the copied command.
        if controls.asked is None:
            question, glance = self._choose(job, possible)
            start = glance.order if job.stop.is_set() else None
        else:
            question = controls.questions[controls.asked]
            start = None
        checkpoint = last.checkpoint if last and last.question == question else Checkpoint()
        result = solve(
            instance,
            start=start,
            checkpoint=checkpoint,
            stop=job.stop,
            progress=lambda now: job.report("progress", views.progress(now)),
            on_order=lambda order: job.report("order", order.named_buckets),
            **question.keywords,
        )
        if result.status in ("feasible", "unknown"):
            with self._lock:
                job.check()
                self._stopped = Stopped(question, checkpoint)
        self._answer_with(job, question, result)
        if result.order and question.constraints and result.unconstrained is None and not job.stop.is_set():
            free = self._unconstrained.get(question.unconstrained) or solve(
                instance, time_limit=_SIDE_SECONDS, stop=job.stop, **question.unconstrained.keywords
            )
            self._answer_with(job, question, replace(result, unconstrained=free))
        if job.stop.wait(_QUIET_SECONDS):
            return
        self._glance_at(job, possible)
        if result.order:
            job.deliver("advice", [views.advice(one) for one in advise(instance, result)])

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
        instance = self._read_instance()
        explanation = why(instance, first, second, time_limit=_SIDE_SECONDS, stop=job.stop, **question.keywords)
        job.deliver("why", explanation.sentences)

    def file(self, kind: str) -> bytes:
        if kind == "data" and self.data is not None:
            return self.data.content
        result = self._last_answer().result
        if kind != "certificate":
            with _rendering:
                return render(result, kind, self._instance)
        if result.certificate is None:
            raise InputError("there is no certificate yet")
        return render(result.certificate, "json")

    def _choose(self, job: Job, questions: list[Question]) -> tuple[Question, Glance]:
        """Find the question that separates more pairs. In a draw it is the command's default, the majority."""

        def show_meanwhile(order: BucketOrder) -> None:
            if len(order) > 1:
                job.report("order", order.named_buckets)

        glances = self._glance_at(job, questions, show_meanwhile) if len(questions) > 1 else {questions[0]: Glance("")}
        chosen = max(glances, key=lambda question: (glances[question].separated, question.kind == "majority"))
        job.deliver("asked", chosen.kind)
        return chosen, glances[chosen]

    def _glance_at(
        self, job: Job, questions: list[Question], on_order: Callable[[BucketOrder], None] | None = None
    ) -> dict[Question, Glance]:
        glances = {}
        for question in questions:
            glance = self._glances.get(question) or glance_at(question, self._read_instance(), job.stop, on_order)
            with self._lock:
                job.check()
                if not job.stop.is_set():
                    self._glances[question] = glance
            glances[question] = glance
        job.deliver("glances", {question.kind: glance.text for question, glance in glances.items()})
        return glances

    def _answer_with(self, job: Job, question: Question, result: Result) -> None:
        with self._lock:
            job.check()
            assert self.data is not None
            self._answer = Answer(question, result)
            self._glances[question] = Glance.of(result)
            free = result.unconstrained if question.constraints else result
            if free is not None and free.status == "optimal":
                self._unconstrained[question.unconstrained] = free
            name = self.data.name
            options = self._options
        job.deliver("answer", views.answer(result, name, options))

    def _abandon(self, kind: str) -> None:
        kinds = ("read", "solve", "why")
        for later in kinds[kinds.index(kind) :]:
            if later in self.jobs:
                self.jobs[later].abandon()
        if kind == "read":
            self._instance = None
            self._answer = None
            self._stopped = None
            self._unconstrained = {}
            self._glances = {}

    def _read_instance(self) -> Instance:
        if self._instance is None:
            raise InputError("the data has not been read yet")
        return self._instance

    def _last_answer(self) -> Answer:
        if self._answer is None:
            raise InputError("there are no tiers yet; wait for them, or press Stop")
        return self._answer
