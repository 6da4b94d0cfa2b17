"""Run many small tasks, here or on workers, with the same results either way."""

import sys
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from math import inf
from numbers import Integral
from time import monotonic
from typing import Any, TypeVar

from pickanystats.errors import FormulaError

T = TypeVar("T")
R = TypeVar("R")

_QUIET_SECONDS, _REDRAW_SECONDS = 2.0, 0.1
_inside_task = ContextVar("inside_task", default=False)
_outer_bar: "ContextVar[Progress | None]" = ContextVar("outer_bar", default=None)


def run_all(
    task: Callable[[T], R],
    inputs: Sequence[T],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> list[R]:
    """Apply a task to each input, and return the results in the same order.

    Each task has one BLAS thread, so that its sums round alike wherever it runs.
    A call from inside a task is serial and silent.

    Parameters
    ----------
    task : callable
        Takes one input. It should return what it has to report: a worker's warnings and
        changes to shared objects do not reach the caller.
    inputs : sequence
        One for each run of the task.
    n_jobs : int, optional
        The number of workers; -1 is one for each core. By default the work is serial, unless
        an enclosing ``joblib.parallel_config`` names workers or a Dask cluster.
    progress, label
        As in `progress_bar`.

    Examples
    --------
    >>> run_all(abs, [-2, 1, -3])
    [2, 1, 3]
    """
    check_n_jobs(n_jobs)
    check_progress(progress)
    if _inside_task.get():
        n_jobs, progress = 1, False
    run = partial(_run_one, task)
    if len(inputs) > 1 and _wants_workers(n_jobs):
        outcomes = _on_workers(run, inputs, n_jobs)
    else:
        outcomes = (run(item) for item in inputs)
    results = []
    with progress_bar(len(inputs), label, progress) as bar, closing(outcomes):
        token = _outer_bar.set(_outer_bar.get() or bar)
        try:
            for outcome in outcomes:
                results.append(outcome)
                bar.update()
        finally:
            _outer_bar.reset(token)
    return results


def note_evaluation() -> None:
    """Count a likelihood evaluation on the bar of the tasks that this thread is running, if any."""
    if (bar := _outer_bar.get()) is not None:
        bar.note_evaluation()


def check_n_jobs(n_jobs: object) -> None:
    """Refuse a number of workers that is neither None nor a whole number other than 0."""
    whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
    if n_jobs is not None and (not whole or n_jobs == 0):
        raise FormulaError(
            f"n_jobs={n_jobs!r} is not a number of workers. "
            "Give a whole number such as 2, or -1 to use every core."
        )


def check_progress(progress: object) -> None:
    """Refuse a `progress` that is not True, False or None."""
    if progress not in (True, False, None):
        raise FormulaError(
            f"progress={progress!r} is unknown. Use True, False, or None for a bar on long work."
        )


def _run_one(task: Callable[[T], R], item: T) -> R:
    token = _inside_task.set(True)
    try:
        with single_threaded_blas():
            return task(item)
    finally:
        _inside_task.reset(token)


def _wants_workers(n_jobs: int | None) -> bool:
    if n_jobs is not None:
        return n_jobs != 1
    # Nobody can have configured joblib without importing it.
    joblib = sys.modules.get("joblib")
    return joblib is not None and joblib.effective_n_jobs(None) > 1


def _on_workers(
    run: Callable[[T], R], inputs: Sequence[T], n_jobs: int | None
) -> Generator[R, None, None]:
    """Yield the results in order. joblib batches quick calls, and sends a batch's task once."""
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    parallel = joblib.Parallel(
        n_jobs=None if n_jobs is None else int(n_jobs),
        return_as="generator" if backend.supports_return_generator else "list",
    )
    # Sealed in pickles of their own, arrays arrive as they left. Otherwise joblib makes memory
    # maps of them, and Dask misaligns them (which changes the rounding) or leaves the only copy
    # on a worker that may die.
    seal = partial(joblib.wrap_non_picklable_objects, keep_wrapper=True)
    sealed_run = seal(run)
    calls = (partial(_open_and_run, sealed_run, seal(partial(_same, item))) for item in inputs)
    yield from parallel(joblib.delayed(call)() for call in calls)


def _open_and_run(run: Callable[[T], R], open_input: Callable[[], T]) -> R:
    return run(open_input())


def _same(item: T) -> T:
    return item


class _SharedLimit:
    """One limit for the whole process, which the first to enter sets and the last lifts."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._limit = _blas_libraries().limit(limits=1)
            self._holders += 1

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._limit.restore_original_limits()
                # threadpoolctl ignores other threads until the last to set a limit ends a block.
                with _blas_libraries().limit(limits=None):
                    pass


_BLAS_LIMIT = _SharedLimit()


@cache
def _blas_libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    # SciPy brings a BLAS of its own, and the controller sees only what is already loaded.
    import_module("scipy.linalg")
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """Hold NumPy's and SciPy's BLAS to one thread. Blocks may nest, or overlap across threads.

    Examples
    --------
    >>> import numpy as np
    >>> with single_threaded_blas():
    ...     float(np.ones(3) @ np.ones(3))
    3.0
    """
    # Some libraries, such as MKL, keep a limit for each thread, so each sets its own as well.
    with _BLAS_LIMIT, _blas_libraries().limit(limits=1):
        yield


class Progress:
    """A count of finished steps, which turns into a tqdm bar after `delay` seconds."""

    def __init__(self, total: int | None, label: str, delay: float) -> None:
        self._total, self._label = total, label
        self._due = monotonic() + delay
        self._done, self._lock = 0, threading.Lock()
        self._evaluations, self._drawn = 0, -inf
        self._bar = self._open() if delay == 0 else None
        # One step may outlast the delay by far.
        self._timer = threading.Timer(delay, self.update, [0]) if 0 < delay < inf else None
        if self._timer:
            self._timer.start()

    def update(self, n: int = 1) -> None:
        """Count `n` more steps."""
        with self._lock:
            self._done += n
            if self._bar is not None:
                self._bar.update(n)
            elif monotonic() >= self._due and self._done != self._total:
                self._bar = self._open()

    def note_evaluation(self) -> None:
        """Show that a long step is moving."""
        with self._lock:
            self._evaluations += 1
            if self._bar is not None and monotonic() > self._drawn + _REDRAW_SECONDS:
                self._bar.set_postfix_str(f"{self._evaluations:,} evaluations")
                self._drawn = monotonic()

    def close(self) -> None:
        """Erase the bar, if one was drawn."""
        if self._timer:
            self._timer.cancel()
            self._timer.join()
        if self._bar is not None:
            self._bar.close()

    def _open(self) -> Any:
        # Without ipywidgets, tqdm.auto warns in a notebook before it falls back on text.
        widgets = _in_notebook() and find_spec("ipywidgets") is not None
        tqdm = import_module("tqdm.auto" if widgets else "tqdm").tqdm
        return tqdm(total=self._total, initial=self._done, desc=self._label, leave=False)


#: Takes a number of steps, and opens a `progress_bar` for them.
BarOf = Callable[[int], AbstractContextManager[Progress]]


@contextmanager
def progress_bar(total: int | None, label: str, progress: bool | None) -> Iterator[Progress]:
    """Show progress on standard error, and erase it at the end.

    Parameters
    ----------
    total : int or None
        The number of steps, if it is known.
    label : str
        The text before the bar.
    progress : bool or None
        True always shows a bar, and False never does. None shows one after two
        seconds, in a terminal or a notebook, and not inside a task of `run_all`.

    Examples
    --------
    >>> with progress_bar(3, "Fitting", None) as bar:
    ...     for _ in range(3):
    ...         bar.update()
    """
    check_progress(progress)
    if progress is None and not _inside_task.get() and (_in_terminal() or _in_notebook()):
        delay = _QUIET_SECONDS
    else:
        delay = 0 if progress and _can_write() else inf
    with closing(Progress(total, label, delay)) as bar:
        yield bar


def _can_write() -> bool:
    """Whether there is a standard error, which programs without a console lack."""
    return sys.stderr is not None and not getattr(sys.stderr, "closed", False)


def _in_terminal() -> bool:
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # Standard error may be None, replaced or closed.
        return False


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
