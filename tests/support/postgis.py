"""A PostGIS server of the tests' own. It listens only on a socket in its temporary folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from osgeo import gdal

PORT = 5432


@dataclass
class Server:
    programs: Path
    folder: Path

    @property
    def connection(self):
        return f"dbname='postgres' host={self.folder} port={PORT} user='tester'"

    def sql(self, statements):
        command = [self.programs / "psql", "-XAtq", "-v", "ON_ERROR_STOP=1", "-d", self.connection, "-c", statements]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.splitlines()

    def load(self, table, source, *options):
        file, _, name = str(source).partition("|layername=")
        creation = ["-lco", "GEOMETRY_NAME=geom", "-lco", "FID=fid", "-lco", "LAUNDER=NO"]
        arguments = ["-nln", table, *creation, *options, *filter(None, [name])]
        assert gdal.VectorTranslate(f"PG:{self.connection}", file, options=["-f", "PostgreSQL", *arguments])

    def uri(self, table, key="fid", geometry=True):
        key = f" key='{key}'" if key else ""
        return f'postgres://{self.connection}{key} table="public"."{table}"' + (" (geom)" if geometry else "")

    def contents(self):
        """A digest of each of the user's tables."""
        tables = self.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND tablename !~ '^spatial_'")
        digest = "SELECT '{0}', md5(string_agg(t::text, '' ORDER BY t::text)) FROM \"{0}\" t;"
        return self.sql("".join(digest.format(table) for table in sorted(tables)))


@contextmanager
def running_server():
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    assert found, "PostgreSQL is not installed; scripts/test installs it"
    programs = found[-1].parent
    # A socket's path must be short, and PostgreSQL refuses to run as root.
    folder = Path(tempfile.mkdtemp(prefix="postgis-", dir="/tmp"))
    user = "nobody" if os.getuid() == 0 else None
    if user:
        shutil.chown(folder, user)

    def call(program, *arguments):
        command = [programs / program, "-D", folder / "data", *arguments]
        subprocess.run(command, check=True, user=user, cwd=folder, stdout=subprocess.DEVNULL)

    try:
        call("initdb", "--auth=trust", "--username=tester", "--encoding=UTF8", "--locale=C", "--no-sync")
        settings = f"-c listen_addresses='' -c fsync=off -c jit=off -k {folder} -p {PORT}"
        call("pg_ctl", "start", "--wait", "--log", folder / "log", "-o", settings)
        try:
            server = Server(programs, folder)
            server.sql("CREATE EXTENSION postgis")
            yield server
        finally:
            call("pg_ctl", "stop", "--mode=immediate")
    finally:
        shutil.rmtree(folder)
