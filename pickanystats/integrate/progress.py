"""A progress bar for work that has no known length: it counts the likelihood evaluations."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pickanystats.parallel import Progress, note_evaluation, progress_bar

_bar: ContextVar[Progress | None] = ContextVar("bar", default=None)


@contextmanager
def counted_evaluations(label: str, progress: bool | None) -> Iterator[None]:
    """Count every evaluation by this thread within the block. See `progress_bar`."""
    with progress_bar(None, label, progress) as bar:
        token = _bar.set(bar)
        try:
            yield
        finally:
            _bar.reset(token)


def count_evaluation() -> None:
    """Note that an evaluation has ended."""
    if (bar := _bar.get()) is not None:
        bar.update()
    note_evaluation()
