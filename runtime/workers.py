"""Run kernels on several cores. Threads suffice for that, as kernels release the GIL.

Tasks never share output, so results do not depend on timing or on the number of threads.
"""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context


class Workers:
    """Runs tasks on up to `count` cores, the caller's among them. A task may itself use the cores that are idle."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="obop")  # it starts threads only for tasks
        self._idle_cores = threading.Semaphore(count - 1)

    def map[Task, Outcome](
        self, work: Callable[[Task], Outcome], tasks: Sequence[Task], worthwhile: bool = True
    ) -> list[Outcome]:
        """Do all tasks, and return their outcomes in the same sequence.

        This thread takes tasks from a queue, and helpers on idle cores do the same. It works alone if the tasks are
        too small for threads to be `worthwhile`.
        """
        if self.count == 1 or not worthwhile or len(tasks) < 2:
            return [work(task) for task in tasks]
        outcomes: dict[int, Outcome] = {}
        queue = iter(range(len(tasks)))
        helpers: list[Future[None]] = []

        def drain() -> None:
            for index in queue:
                outcomes[index] = work(tasks[index])

        for index in queue:
            # Look for helpers before each task, so that a core that other work frees meanwhile joins in.
            useful_helpers = min(self.count, len(tasks) - index) - 1
            while len(helpers) < useful_helpers:
                helper = self.start(drain)
                if helper is None:
                    break
                helpers.append(helper)
            outcomes[index] = work(tasks[index])
        for helper in helpers:
            if helper.cancel():  # it never ran, so it has not given its core back
                self._idle_cores.release()
            else:
                helper.result()
        return [outcomes[index] for index in range(len(tasks))]

    def start(self, work: Callable[[], None]) -> Future[None] | None:
        """Begin work on an idle core and return its future, or return None if no core is idle."""

        def run() -> None:
            try:
                work()
            finally:
                self._idle_cores.release()

        if not self._idle_cores.acquire(blocking=False):
            return None
        try:
            return self._pool.submit(copy_context().run, run)
        except RuntimeError as error:
            raise MemoryError(str(error)) from None  # a thread's stack did not fit

    def finish(self, started: Future[None]) -> None:
        """Wait for work that `start` began, and meanwhile lend it the caller's core."""
        self._idle_cores.release()
        try:
            wait([started])
        finally:
            self._idle_cores.acquire(blocking=False)
        started.result()
