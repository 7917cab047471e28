"""Running a batch: several files at once, one progress bar, and on past a file that fails."""

import os
import threading
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from firlane._cli import pipeline
from firlane._cli.batch import Batch, Task
from firlane._cli.progress import USER_ERRORS, Progress, describe_error, say
from firlane._io.audio import AudioReader, formats


def run(batch: Batch, args: Namespace, make_stage: pipeline.MakeStage, command: str) -> int:
    """Do every task of the command named `command`, and return the exit code."""
    if args.plot and len(batch.tasks) > 1:
        raise ValueError("--plot draws one file: leave it out, or give one input")
    if batch.folder is not None:
        formats.check_names(args.type, args.subtype)
        os.makedirs(batch.folder, exist_ok=True)
    _keep_freed_blocks()
    cores = args.jobs or _usable_cores()
    with Progress(command.removesuffix("e") + "ing", enabled=not args.quiet) as bar:
        if len(batch.tasks) > 1:
            return _Crew(batch, args, make_stage, command, bar).run(cores)
        done = pipeline.convert(
            batch.tasks[0],
            args,
            make_stage,
            lambda reader: bar.update(reader.frames_read, reader.estimated_frames),
            is_alone=True,
            has_spare_core=cores > 1,
        )
    if not args.quiet:
        say(f"{done.names}: {done.summary}; {done.output}")
    return 0


def _keep_freed_blocks() -> None:
    """Stop glibc from returning each file's blocks to the system, to fault them in again.

    That doubles the time of a short file. glibc keeps twice the largest block that it has freed
    (see M_MMAP_THRESHOLD in mallopt(3)), and this one is never touched, so it costs no memory.
    """
    np.empty(6 << 20, np.uint8)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Crew:
    """Threads that each take the next file. The kernels, codecs and disk all release the GIL."""

    def __init__(
        self,
        batch: Batch,
        args: Namespace,
        make_stage: pipeline.MakeStage,
        command: str,
        bar: Progress,
    ) -> None:
        self._batch, self._args, self._make_stage = batch, args, make_stage
        self._command, self._bar = command, bar
        self._waiting = iter(batch.tasks)
        self._stop = threading.Event()
        self._lock = threading.Lock()  # over `_waiting`, the bar and the tallies below
        self._done = self._failed = 0
        self._seconds = 0.0
        self._summaries: set[str] = set()

    def run(self, cores: int) -> int:
        count = len(self._batch.tasks)
        self._bar.update(0, sum(task.size for task in self._batch.tasks))
        has_spare_core = cores >= 2 * count
        with ThreadPoolExecutor(cores) as pool:
            try:
                # This thread works too. Ctrl-C reaches it alone, and it stops the others.
                others = [
                    pool.submit(self._work, has_spare_core) for _ in range(min(cores, count) - 1)
                ]
                self._work(has_spare_core)
                for other in others:
                    other.result()
            finally:
                self._stop.set()
        tally = f"{self._done:,} of {count:,}" if self._failed else f"{count:,}"
        if self._done and not self._args.quiet:
            summaries = "; ".join(sorted(self._summaries))
            length = pipeline.describe_length(self._seconds)
            say(f"{tally} files -> {self._batch.folder}: {summaries}; {length} in all")
        return 1 if self._failed else 0

    def _work(self, has_spare_core: bool) -> None:
        while not self._stop.is_set():
            with self._lock:
                task = next(self._waiting, None)
            if task is None:
                return
            self._do(task, has_spare_core)

    def _do(self, task: Task, has_spare_core: bool) -> None:
        counted = 0.0

        def count_up_to(share: float) -> None:
            nonlocal counted
            with self._lock:
                note = f"{self._done + self._failed:,} of {len(self._batch.tasks):,} files"
                self._bar.advance((share - counted) * task.size, note=note)
            counted = share

        def on_block(reader: AudioReader) -> None:
            if self._stop.is_set():
                raise KeyboardInterrupt
            if reader.estimated_frames:
                count_up_to(min(reader.frames_read / reader.estimated_frames, 1))

        try:
            done = pipeline.convert(
                task,
                self._args,
                self._make_stage,
                on_block,
                is_alone=False,
                has_spare_core=has_spare_core,
            )
        except USER_ERRORS as error:
            reason = describe_error(error).removeprefix(f"{task.source}: ")
            say(f"firlane {self._command}: error: skipped {task.source}: {reason}")
            with self._lock:
                self._failed += 1
        else:
            with self._lock:
                self._done += 1
                self._seconds += done.seconds
                self._summaries.add(done.summary)
        count_up_to(1)
