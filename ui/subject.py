"""What the report that is being drawn is about, so that every page and chart can say so without being told."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..core.description import Description

_NOTHING = Description()
# Each thread has its own, and so each run.
_subject: ContextVar[Description] = ContextVar("subject", default=_NOTHING)


def subject() -> Description:
    """The variable, unit, period and streams of the run."""
    return _subject.get()


@contextmanager
def about(description: Description) -> Iterator[None]:
    """Draw pages and charts about something."""
    token = _subject.set(description)
    try:
        yield
    finally:
        _subject.reset(token)
