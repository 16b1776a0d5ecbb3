"""Tables on a database server. One is drafted under another name, and the names are swapped."""

from __future__ import annotations

import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from qgis.core import (
    QgsAbstractDatabaseProviderConnection,
    QgsCoordinateReferenceSystem,
    QgsDataSourceUri,
    QgsException,
    QgsExpression,
    QgsNotSupportedException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
    QgsVectorLayer,
)

from ....core.errors import RiverKrigeError, listing
from .destination import Destination

# PostgreSQL cuts a name at 63 bytes, and makes those of the key and the sequence from it.
_STEM_BYTES = 36
_COUNT = "SELECT count(*) FROM :table"
_SYSTEMS = """
    SELECT srid, auth_name || ':' || auth_srid, srtext FROM spatial_ref_sys
    WHERE auth_name || ':' || auth_srid = :authid OR coalesce(auth_name, '') NOT IN ('EPSG', 'ESRI') ORDER BY srid
"""
_DEPENDENTS = """
    SELECT DISTINCT coalesce(r.ev_class, c.conrelid)::regclass::text FROM pg_depend d
    LEFT JOIN pg_rewrite r ON d.classid = 'pg_rewrite'::regclass AND r.oid = d.objid
    LEFT JOIN pg_constraint c ON d.classid = 'pg_constraint'::regclass AND c.oid = d.objid
    WHERE coalesce(r.ev_class, c.conrelid) <> d.refobjid AND d.refobjid = to_regclass(:table)
"""


@contextmanager
def _as_os_errors() -> Iterator[None]:
    try:
        yield
    except (QgsException, QgsProviderConnectionException, QgsNotSupportedException) as error:
        raise OSError(str(error).strip()) from error


def _crs(wkt: Any) -> QgsCoordinateReferenceSystem:
    return QgsCoordinateReferenceSystem.fromWkt(str(wkt or ""))


def _literal(text: str) -> str:
    """Text as a constant of PostgreSQL's."""
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def _connect(provider: str, uri: QgsDataSourceUri) -> Any:
    return QgsProviderRegistry.instance().providerMetadata(provider).createConnection(uri.uri(False), {})


def _schema(provider: str, uri: QgsDataSourceUri) -> str:
    if uri.schema() or provider != "postgres":
        return str(uri.schema())
    return str(_connect(provider, uri).executeSql("SELECT current_schema()")[0][0])


def _database(provider: str, uri: QgsDataSourceUri) -> Any:
    """What tells one database from another. PostgreSQL is asked, since a host or a service has many names."""
    if provider != "postgres":
        return uri.database().casefold()
    query = "SELECT current_database(), extract(epoch FROM pg_postmaster_start_time())::text"
    return _connect(provider, uri).executeSql(query)


def is_same_table(destination: Destination, other: QgsDataSourceUri) -> bool:
    """True if a URI of the same provider names the destination's table."""
    own = destination.uri
    provider = destination.provider
    spelling = str if provider == "postgres" else str.casefold
    if own is None or spelling(own.table()) != spelling(other.table()):
        return False
    with _as_os_errors():
        return all(part(provider, own) == part(provider, other) for part in (_schema, _database))


class ServerTable:
    """The table of one destination. Making this checks that the server answers, and the table can be replaced."""

    def __init__(self, destination: Destination) -> None:
        self._destination = destination
        self._uri = QgsDataSourceUri(destination.uri)
        stem = destination.table.encode()[:_STEM_BYTES].decode(errors="ignore")
        self._draft = f"{stem}_{secrets.token_hex(4)}"
        self._old = f"{self._draft}_old"
        self._replaces = False
        with _as_os_errors():
            self._server = _connect(destination.provider, self._uri)
            self._schema = _schema(destination.provider, self._uri)
            if destination.provider == "postgres" and not destination.appends:
                self._check_dependents()
        rename = QgsAbstractDatabaseProviderConnection.Capability.RenameVectorTable
        self.can_swap = bool(self._server.capabilities() & rename)

    def _ask(self, query: str) -> list[list[Any]]:
        """Run a query of PostgreSQL's about the table, which stands in it as :table."""
        name = ".".join(map(QgsExpression.quotedColumnRef, (self._schema, self._destination.table)))
        return list(self._server.executeSql(query.replace(":table", _literal(name))))

    def _check_dependents(self) -> None:
        """A view would follow the old table to its new name, and go on showing the old result."""
        dependents = [name for (name,) in self._ask(_DEPENDENTS)]
        if dependents:
            raise RiverKrigeError(
                f"{self._destination.name} would overwrite {self._destination}, which {listing(dependents)} "
                "cannot do without. Choose another table."
            )
        if self._ask("SELECT 1 FROM pg_class WHERE relkind NOT IN ('r', 'p') AND oid = to_regclass(:table)"):
            raise RiverKrigeError(f"'{self._destination.table}' is not a table. Choose another name.")

    def _exists(self) -> bool:
        if self._destination.provider == "postgres":
            return bool(self._ask("SELECT 1 FROM pg_class WHERE oid = to_regclass(:table)"))
        return bool(self._server.tableExists(self._schema, self._destination.table))

    def _uri_of(self, table: str) -> str:
        uri = QgsDataSourceUri(self._uri)
        uri.setDataSource(self._schema, table, uri.geometryColumn(), uri.sql(), uri.keyColumn())
        return str(uri.uri(False))

    def _drop_quietly(self, table: str) -> None:
        with suppress(OSError), _as_os_errors():
            self._server.dropVectorTable(self._schema, table)

    def _rename(self, old: str, new: str) -> None:
        with _as_os_errors():
            self._server.renameVectorTable(self._schema, old, new)

    def open(self) -> QgsVectorLayer:
        """The table as it is now."""
        return QgsVectorLayer(self._uri_of(self._destination.table), "", self._destination.provider)

    def begin_draft(self, undo: ExitStack) -> str:
        """The destination to write the draft to."""
        undo.callback(self._drop_quietly, self._draft)
        return f"{self._destination.provider}://{self._uri_of(self._draft)}"

    def check_draft(self, count: int) -> None:
        """QGIS sends the last features as it closes a table, and does not say if they are refused."""
        with _as_os_errors():
            counted = QgsDataSourceUri(self._uri_of(self._draft)).quotedTablename()
            found = int(self._server.executeSql(_COUNT.replace(":table", counted))[0][0])
        if found != count:
            raise OSError(f"the server took {found:,} of {count:,} features; is the table's key a field that repeats?")

    def needs_own_srid(self, crs: QgsCoordinateReferenceSystem) -> bool:
        """QGIS gives PostGIS its own number for a CRS, which only means the same there if it is EPSG's."""
        return bool(self._destination.provider == "postgres" and crs.isValid() and not crs.authid().startswith("EPSG:"))

    def set_srid(self, crs: QgsCoordinateReferenceSystem) -> bool:
        """Give the draft the server's number for a CRS. False if the server has none."""
        with _as_os_errors():
            known = self._server.executeSql(_SYSTEMS.replace(":authid", _literal(crs.authid())))
            srid = next((srid for srid, authid, wkt in known if authid == crs.authid() or _crs(wkt) == crs), None)
            if srid is not None:
                names = ", ".join(map(_literal, (self._schema, self._draft, self._uri.geometryColumn() or "geom")))
                self._server.executeSql(f"SELECT UpdateGeometrySRID({names}, {int(srid)})")
        return srid is not None

    def install(self, undo: ExitStack) -> None:
        """Set the old table aside, and give its name to the draft."""
        table = self._destination.table
        with _as_os_errors():
            self._replaces = self._exists()
        if self._replaces:
            self._rename(table, self._old)
            undo.callback(self._rename, self._old, table)
        self._rename(self._draft, table)
        undo.callback(self._rename, table, self._draft)

    def discard_old(self) -> None:
        """Only once every output is in place."""
        if self._replaces:
            self._drop_quietly(self._old)
