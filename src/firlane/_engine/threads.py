"""The pool behind `workers=`. The calling thread works too, so the pool may be slow or absent."""

import contextlib
import os
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

MAX_WORKERS = 256


class SharedJob(Protocol):
    def run(self) -> None:
        """Take tasks until none is left."""

    def cancel(self) -> None:
        """Make every `run` end soon, and any later one at once."""

    def is_running(self) -> bool:
        """Whether any thread is in `run`."""


def _new_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(MAX_WORKERS - 1, thread_name_prefix="firlane")


_pool: ThreadPoolExecutor
_new_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_pool)  # a child has none of the parent's threads


def count_workers(workers: int) -> int:
    if workers == -1:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return min(cores or 1, MAX_WORKERS)
    if workers < 1:
        raise ValueError(f"workers={workers}: use a positive count, or -1 for all cores")
    return min(workers, MAX_WORKERS)


def _submit(job: SharedJob) -> Future[None]:
    pool = _pool
    try:
        return pool.submit(job.run)
    except RuntimeError:
        raise
    except BaseException:
        # Ctrl-C here can leave a thread that the pool has not recorded, and so would never wake
        # at exit. Shutting down ends every thread once the work already queued is done.
        _new_pool()
        pool.shutdown(wait=False)
        raise


def run_on_threads(job: SharedJob, workers: int) -> None:
    futures: list[Future[None]] = []
    try:
        # No thread can start at interpreter exit or under a resource limit.
        with contextlib.suppress(RuntimeError):
            for _ in range(workers - 1):
                futures.append(_submit(job))
        job.run()
        for future in futures:
            if not future.cancel():
                future.result()
    except BaseException:
        job.cancel()
        # A worker whose start was interrupted has no future, yet may be writing to `out`.
        while job.is_running():
            time.sleep(0.001)
        raise
