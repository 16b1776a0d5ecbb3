"""Files are drafted in a folder beside their destination, and moved into place in a way that can be taken back."""

from __future__ import annotations

import os
import secrets
import shutil
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from ....core.errors import RiverKrigeError
from ....layers.saving.sidecars import STYLE, namesakes, sidecars, stale_sidecars
from .destination import Destination

# On Windows, a virus scanner or a sync client holds a new file for a moment.
_PAUSES = (0.05, 0.2, 0.5)


def _new_folder(parent: Path) -> Path:
    """Not `tempfile.mkdtemp`. On Windows that spins where it may not write, and its files stay their owner's alone."""
    folder = parent / f".riverkrige-{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        try:
            os.replace(source, target)
            return
        except PermissionError:
            time.sleep(pause)
    os.replace(source, target)


def _put_back(aside: Path, path: Path) -> None:
    try:
        _move(aside, path)
    except OSError as error:
        raise RiverKrigeError(
            f"The results could not be written, and '{path}' could not be put back ({error.strerror}). "
            f"It is safe at '{aside}': move it back."
        ) from error


def check_writable(destination: Destination, path: Path) -> None:
    """Find out now, and not after the work, that a destination cannot be written."""
    if destination.kind == "folderDestination":
        if path.exists() and (not path.is_dir() or any(path.iterdir())):
            raise RiverKrigeError(f"'{path}' exists, and is not empty. Choose a new name for {destination.name}.")
    elif path.exists() and not path.is_file() and destination.suffix != ".gdb":
        raise RiverKrigeError(f"'{path}' is not a file. Choose a file's name for {destination.name}.")
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(f"'{path}' is read-only")
    _remove_if_empty(_new_folder(next((parent for parent in path.parents if parent.exists()), path.parent)))


class DraftFolder:
    """Where the file for `path` is written, as `draft`. Whatever else is written beside it moves with it."""

    def __init__(self, path: Path, always: ExitStack) -> None:
        self.path = path
        for parent in reversed(path.parents):
            if not parent.exists():
                parent.mkdir(exist_ok=True)
                always.callback(_remove_if_empty, parent)
        self._folder = _new_folder(path.parent)
        always.callback(shutil.rmtree, self._folder, ignore_errors=True)
        self._always = always
        self._aside: Path | None = None
        self.draft = self._folder / path.name

    def start_from_existing(self) -> None:
        """Copy what is at the destination, for the copy to be added to."""
        if self.path.is_dir():
            shutil.copytree(self.path, self.draft)
        elif self.path.exists():
            for part in (self.path, *sidecars(self.path)):
                shutil.copyfile(part, self._folder / part.name)

    def find_draft(self, result: str) -> str:
        """Return the result under the name that GDAL gave it: it may add a suffix, and a bare table is a .dbf."""
        for written in [] if self.draft.exists() else list(self._folder.iterdir()):
            if written.name.lower() == self.draft.name.lower():
                written.rename(self.draft)
            elif written.stem == self.draft.name:
                self.draft = written
                self.path = self.path.with_name(written.name)
                return result + written.suffix
        if not self.draft.exists() and self.draft.with_suffix(".dbf").exists():
            self.draft = self.draft.with_suffix(".dbf")
            return f"{os.path.splitext(result)[0]}.dbf"
        return result

    def _drafted(self) -> list[Path]:
        # One style file serves every layer with that stem, so it would restyle the others.
        shares_style = bool(namesakes(self.path))
        return [part for part in sorted(self._folder.iterdir()) if not (shares_style and part.suffix == STYLE)]

    def touched(self) -> list[Path]:
        """Every path that `install` will write or remove."""
        targets = [self.path.with_name(part.name) for part in self._drafted()]
        return list(dict.fromkeys([self.path, *targets, *stale_sidecars(self.path)]))

    def flush(self) -> None:
        """Put the draft on the disk. A network drive may only now say that it is full."""
        for part in self._folder.rglob("*"):
            if part.is_file():
                with part.open("rb+") as stream:
                    os.fsync(stream.fileno())

    def install(self, undo: ExitStack) -> None:
        """Set the old files aside, and move the new ones in."""
        drafted = self._drafted()
        for old in self.touched():
            if not os.path.lexists(old):
                continue
            if self._aside is None:
                self._aside = _new_folder(self.path.parent)
                self._always.callback(_remove_if_empty, self._aside)
            if os.name == "posix" and old.is_file() and (self._folder / old.name).is_file():
                with suppress(OSError):
                    shutil.copymode(old, self._folder / old.name)
            _move(old, self._aside / old.name)
            undo.callback(_put_back, self._aside / old.name, old)
        for part in drafted:
            _move(part, self.path.with_name(part.name))
            undo.callback(_move, self.path.with_name(part.name), part)

    def discard_old(self) -> None:
        """Only once every output is in place."""
        if self._aside is not None:
            shutil.rmtree(self._aside, ignore_errors=True)
