"""The one place where independent work meets an executor."""

from __future__ import annotations

import os
import threading
from collections.abc import Sequence
from concurrent.futures import FIRST_EXCEPTION, Executor, Future, ThreadPoolExecutor, wait
from typing import Any, Callable, TypeVar

from .errors import Cancelled
from .progress import Progress, silent

Result = TypeVar("Result")

# numpy's own threads share the same cores, so more than four only add memory.
THREADS = min(os.cpu_count() or 1, 4)
POLL_SECONDS = 0.1


def run_all(
    task: Callable[[Any, Progress], Result],
    items: Sequence[Any],
    executor: Executor | None = None,
    progress: Progress = silent,
) -> list[Result]:
    """`task(item, progress)` for every item, in the order of the items.

    An item must carry its own seed, so that results do not depend on the workers. `task` must be a
    module-level function or a `functools.partial` of one, so that it can travel to another process.
    """
    if len(items) == 1 and executor is None:
        return [task(items[0], progress)]
    if executor is None:
        with ThreadPoolExecutor(THREADS) as threads:
            return run_all(task, items, threads, progress)

    stopped = threading.Event()

    def stop_when_asked(fraction: float) -> None:
        if stopped.is_set():
            raise Cancelled

    # Only threads can see the event. Other workers finish the task they have begun.
    watcher = stop_when_asked if isinstance(executor, ThreadPoolExecutor) else silent
    futures: list[Future[Result]] = [executor.submit(task, item, watcher) for item in items]
    try:
        pending = set(futures)
        while pending:
            progress(1 - len(pending) / len(futures))
            done, pending = wait(pending, POLL_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
        return [future.result() for future in futures]
    finally:
        stopped.set()
        for future in futures:
            future.cancel()
