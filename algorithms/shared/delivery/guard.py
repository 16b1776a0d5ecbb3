"""Refusing a destination that would destroy an input or another output."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path

from ....core.errors import RiverKrigeError
from ....layers.paths import views_in
from ....layers.saving.sidecars import sidecars, stale_sidecars
from .destination import Destination
from .reads import FileRead, Reads
from .servers import is_same_table


def _is_same_file(first: Path, second: Path) -> bool:
    """The file system is asked, since links, mapped drives and letter case give one file many names."""
    try:
        return os.path.samefile(first, second)
    except OSError:
        return False


def _is_within(path: Path, folder: Path) -> bool:
    return any(_is_same_file(parent, folder) for parent in path.parents)


def _begins_like(path: Path, file: Path) -> bool:
    return path.name.casefold().startswith(file.stem.casefold())


def _mentions(sql: str, table: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(table)}(?!\w)", sql, re.IGNORECASE))


def _uses_table(read: FileRead, table: str) -> bool:
    """True if a layer is this table of its file, or a view or a query that draws on it, or does not say."""
    if read.table.casefold() in ("", table.casefold()):
        return True
    views = views_in(read.path) if read.path.suffix.lower() in (".gpkg", ".sqlite", ".db") else {}
    waiting = [read.sql, views.pop(read.table.casefold(), "")]
    while waiting:
        sql = waiting.pop()
        if _mentions(sql, table):
            return True
        waiting += [views.pop(name) for name in list(views) if _mentions(sql, name)]
    return False


def check_files(name: str, paths: Iterable[Path], reads: Reads) -> None:
    """Refuse to replace or remove any of `paths` that is an input, a part of one, or in an input folder."""
    existing = [path for path in paths if path.exists()]
    for read in reads.files if existing else ():
        real = Path(os.path.realpath(read.path))
        # Finding sidecars lists a folder, which is too slow to do for each of a thousand inputs.
        alike = [file for file in {read.path, real} if any(_begins_like(path, file) for path in existing)]
        for part in (read.path, *(sidecar for file in alike for sidecar in sidecars(file))):
            if any(_is_same_file(path, part) or _is_within(real, path) for path in existing):
                raise RiverKrigeError(f"{name} would overwrite the input '{part}'. Choose another file.")
    for folder in reads.folders:
        for path in existing:
            if _is_within(path, folder) or _is_same_file(path, folder):
                raise RiverKrigeError(
                    f"{name} would overwrite the input '{path}', since the folder '{folder}' is being read. "
                    "Choose another folder."
                )


def _check_file(destination: Destination, path: Path, reads: Reads) -> None:
    name = destination.name
    if not destination.table:
        check_files(name, [path, *stale_sidecars(path)], reads)
    else:
        check_files(name, [path], Reads(folders=reads.folders))
        for read in reads.files:
            if _is_same_file(path, read.path) and _uses_table(read, destination.table):
                raise RiverKrigeError(
                    f"{name} would overwrite the input '{path}'. Choose another file, or a table that is not read. "
                    "An input must name its own table, as in file.gpkg|layername=sites, for its file to be added to."
                )
    for folder in reads.folders:
        # Every layer in an .ssn folder is a part of it, so a new one would come back as a set of targets.
        is_ssn = any((folder / f"edges{suffix}").exists() for suffix in (".gpkg", ".shp"))
        if is_ssn and destination.suffix in (".gpkg", ".shp") and _is_same_file(path.parent, folder):
            raise RiverKrigeError(f"{name} would become a part of the input '{folder}'. Choose another folder.")


def _check_server(destination: Destination, reads: Reads) -> None:
    for provider, uri in reads.tables:
        is_query = uri.table().startswith("(")
        draws_on = _mentions(uri.sql() + (f" {uri.table()}" if is_query else ""), destination.table)
        if provider.startswith(destination.provider) and (draws_on or is_same_table(destination, uri)):
            raise RiverKrigeError(f"{destination.name} would overwrite the input, {destination}. Choose another table.")


def _collide(first: Destination, second: Destination) -> bool:
    if first.path and second.path:
        # Windows and macOS ignore the case of a file's name, and SQLite that of a table's.
        same_file = str(first.path).casefold() == str(second.path).casefold() or _is_same_file(first.path, second.path)
        apart = first.table and second.table and first.table.casefold() != second.table.casefold()
        return same_file and not apart
    return first.provider == second.provider and second.uri is not None and is_same_table(first, second.uri)


def check_destinations(destinations: Sequence[Destination], reads: Reads) -> None:
    """Refuse, before any work is done, what can be told from the names."""
    for destination in destinations:
        if destination.path is not None:
            _check_file(destination, destination.path, reads)
        elif destination.uri is not None:
            _check_server(destination, reads)
    for first, second in combinations(destinations, 2):
        if _collide(first, second):
            raise RiverKrigeError(f"Two outputs would be written to {second}. Choose another name for {second.name}.")
