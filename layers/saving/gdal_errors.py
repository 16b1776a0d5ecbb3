"""GDAL's failures as `OSError`. Some, such as a full disk when a file is closed, reach only its error handler."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Raise the first failure within, whether or not another plugin has switched GDAL's exceptions on."""
    failures: list[str] = []

    def collect(level: int, number: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:
        failures.append(str(error))
    finally:
        gdal.PopErrorHandler()
    if failures:
        reason = " ".join(failures[0].split())
        # SQLite's reason comes after the whole of its statement.
        raise OSError(reason if len(reason) < 300 else f"…{reason[-200:]}")


def require(succeeded: bool) -> None:
    """Stop at a call that failed. For use within `as_os_errors`."""
    if not succeeded:
        raise RuntimeError(gdal.GetLastErrorMsg() or "GDAL gave no reason")
