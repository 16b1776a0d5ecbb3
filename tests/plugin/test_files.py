"""A run that fails or is cancelled leaves all as it was, and no run overwrites what it reads.

Each test starts in a folder that has inputs and earlier results in it.
"""

import os
import resource
import shutil
import sqlite3
import stat
import subprocess
import sys
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterRasterLayer,
    QgsProject,
    QgsProperty,
    QgsVectorLayerJoinInfo,
    QgsWkbTypes,
)
from qgis.core import QgsProcessing as Processing

from riverkrige.algorithms.shared import declare
from riverkrige.algorithms.shared.base import Algorithm
from riverkrige.algorithms.shared.delivery import FileWriter
from riverkrige.layers.features import Features, Shapes
from support.layers import (
    CONTEXTS,
    Log,
    appending,
    columns,
    copy_layers,
    execute_sql,
    make_layer,
    open_layer,
    point_layer,
    run,
    snapshot,
    table_uri,
)

NUMBERS = Features({"number": np.arange(3000.0), "text": ["some words"] * 3000})


class Probe(Algorithm):
    """Has every kind of input and output, and no work to wait for."""

    ID = TITLE = TAGS = HELP = "probe"
    GROUP = "start"

    def declare(self):
        return [
            declare.source("SITES", "", "", [declare.TABLE], True),
            declare.layers("LAYERS", "", ""),
            declare.file("FILE", "", "", "Any (*)", True),
            declare.file("FOLDER", "", "", optional=True),
            QgsProcessingParameterRasterLayer("DEM", optional=True),
            QgsProcessingParameterMultipleLayers("RASTERS", "", Processing.SourceType.TypeRaster, optional=True),
            QgsProcessingParameterMultipleLayers("FILES", "", Processing.SourceType.TypeFile, optional=True),
            declare.sink("OUTPUT", "Result", "", optional=True),
            declare.sink("SECOND", "", "", optional=True),
            declare.file_output("REPORT", "", "", "Any (*)", True),
        ]

    def execute(self, job):
        sites = job.optional_layer("SITES")
        features = NUMBERS if sites is None else Features({"number": np.arange(len(sites)) + 0.5}, sites)
        return {"OUTPUT": features, "SECOND": features, "REPORT": "new", **self.outputs}


def probe(log=None, outputs=None, **parameters):
    algorithm = Probe()
    algorithm.initAlgorithm()
    algorithm.outputs = outputs or {}
    CONTEXTS.append(QgsProcessingContext())
    CONTEXTS[-1].setProject(QgsProject.instance())
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    return algorithm.processAlgorithm(parameters, CONTEXTS[-1], log or Log())


@pytest.fixture(scope="module")
def furnished(example, tmp_path_factory):
    folder = tmp_path_factory.mktemp("furnished")
    copy_layers(folder / "data.gpkg", rivers=example["rivers"], sites=example["sites"])
    execute_sql(
        folder / "data.gpkg",
        "CREATE VIEW inner_view AS SELECT site_id, elev FROM sites",
        "CREATE VIEW seen AS SELECT * FROM inner_view",
        "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('seen', 'attributes')",
    )
    shutil.copy(folder / "data.gpkg", folder / "other.gpkg")
    few = {"layers": ["sites"], "selectFields": ["site_id", "elev"], "layerName": "old"}
    for name in ("sites.shp", "old.shp", "old.gpkg", "old.csv", "old.geojson", "old.sqlite", "old.xlsx"):
        assert gdal.VectorTranslate(str(folder / name), str(folder / "data.gpkg"), **few)
    raster = gdal.GetDriverByName("GTiff").Create(str(folder / "dem.tif"), 64, 64)
    raster.SetGeoTransform([0, 1, 0, 0, 0, -1])
    del raster
    gdal.Open(str(folder / "dem.tif")).BuildOverviews("NEAREST", [2])
    (folder / "old.html").write_text("old")
    return folder


@pytest.fixture
def folder(furnished, tmp_path, monkeypatch):
    folder = Path(shutil.copytree(furnished, tmp_path / "O'Brien's files"))
    monkeypatch.chdir(folder)
    earlier = len(CONTEXTS)
    yield folder
    # A raster that was opened by a relative path writes beside that path when it is closed, wherever we are by then.
    for context in CONTEXTS[earlier:]:
        store = context.temporaryLayerStore()
        store.removeMapLayers([layer for layer in store.mapLayers().values() if layer.providerType() == "gdal"])


@contextmanager
def refused(folder, message):
    before = snapshot(folder)
    with pytest.raises(QgsProcessingException, match=message):
        yield
    after = snapshot(folder)
    assert [name for name in {*before, *after} if before.get(name) != after.get(name)] == []


def tables_in(path):
    dataset = gdal.OpenEx(str(path))
    return {layer.GetName(): layer.GetFeatureCount() for layer in map(dataset.GetLayer, range(dataset.GetLayerCount()))}


def linked(link, folder):
    link(folder / "data.gpkg", folder / "link.gpkg")
    return folder / "link.gpkg"


ONTO_THE_INPUT = {
    "its name": lambda folder: folder / "data.gpkg",
    "no extension": lambda folder: folder / "data",
    "relative": lambda folder: "data.gpkg",
    "symbolic link": lambda folder: linked(os.symlink, folder),
    "hard link": lambda folder: linked(os.link, folder),
    "expression": lambda folder: QgsProperty.fromExpression("'da' || 'ta.gpkg'"),
    "dialog's expression": lambda folder: QgsProcessingOutputLayerDefinition(QgsProperty.fromExpression("'data'")),
    "its table": lambda folder: table_uri("data.gpkg", "sites"),
    "its table in capitals": lambda folder: table_uri("data.gpkg", "SITES"),
    "apostrophe": lambda folder: table_uri(folder / "data.gpkg", "sites"),
    "pasted apostrophe": lambda folder: f"ogr:dbname='{folder}/data.gpkg' table=\"sites\" (geom)",
    "two slashes": lambda folder: table_uri("data.gpkg", "sites").replace("ogr:", "ogr://"),
    "layername": lambda folder: "data.gpkg|layername=sites",
    "append": lambda folder: appending(table_uri("data.gpkg", "sites")),
}


@pytest.mark.parametrize("spelling", ONTO_THE_INPUT)
def test_no_spelling_of_a_destination_reaches_the_input(folder, spelling):
    output = ONTO_THE_INPUT[spelling](folder)
    with refused(folder, "would overwrite the input"):
        probe(SITES=f"{folder}/data.gpkg|layername=sites", OUTPUT=output)


@pytest.mark.parametrize(
    "parameters",
    [
        {"SITES": "sites.shp", "REPORT": "sites.prj"},
        {"SITES": "sites.dbf", "OUTPUT": "sites.shp"},
        {"SITES": "old.csv", "OUTPUT": "old.csv"},
        {"SITES": "old.gpkg", "OUTPUT": table_uri("old.gpkg", "old")},
        {"SITES": "data.gpkg|layername=seen", "OUTPUT": table_uri("data.gpkg", "sites")},
        {"SITES": QgsProperty.fromExpression("'old' || '.csv'"), "OUTPUT": "old.csv"},
        {"LAYERS": ["sites.shp", "old.gpkg"], "OUTPUT": "old"},
        {"FILE": "old.html", "REPORT": "old.html"},
        {"FILE": "data.gpkg", "OUTPUT": table_uri("data.gpkg", "new")},
        {"FILES": ["old.html", "old.csv"], "OUTPUT": "old.csv"},
        {"FOLDER": ".", "OUTPUT": "old.csv"},
        {"DEM": "dem.tif", "REPORT": "dem.tif"},
        {"RASTERS": ["dem.tif"], "REPORT": "dem.tif.ovr"},
    ],
    ids=lambda parameters: "-".join(parameters),
)
def test_every_kind_of_input_is_guarded(folder, parameters):
    with refused(folder, "would overwrite the input"):
        probe(**parameters)


def test_what_a_layer_draws_on_is_guarded(folder):
    assert gdal.BuildVRT("mosaic.vrt", ["dem.tif"])
    with refused(folder, "would overwrite the input"):
        probe(DEM="mosaic.vrt", REPORT="dem.tif")
    sites = open_layer("sites.shp")
    joined = open_layer("old.csv")
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(joined)
    join.setJoinFieldName("site_id")
    join.setTargetFieldName("site_id")
    assert sites.addJoin(join)
    with refused(folder, "would overwrite the input"):
        probe(SITES=sites, OUTPUT="old.csv")
    with refused(folder, "would overwrite the input"):
        probe(SITES=open_layer("?layer=ogr:old.csv:t&query=SELECT * FROM t", "virtual"), OUTPUT="old.csv")


def test_a_suffix_that_gdal_adds_does_not_reach_the_input(folder):
    writer = FileWriter(lambda path, progress: Path(f"{path}.gpkg").write_text("new"))
    with refused(folder, "would overwrite the input"):
        probe(outputs={"REPORT": writer}, SITES="old.gpkg", REPORT="old")


def in_project(source):
    return QgsProject.instance().addMapLayer(open_layer(source))


@pytest.mark.parametrize("as_input", [str, in_project, QgsProcessingFeatureSourceDefinition])
@pytest.mark.parametrize(("output", "victim"), [("map:River", "data.gpkg"), ("river:Problems", "other.gpkg")])
def test_a_model_does_not_overwrite_what_another_step_reads(folder, output, victim, as_input):
    inputs = {"NETWORK": as_input("data.gpkg|layername=rivers"), "SITES": as_input("other.gpkg|layername=sites")}
    log = Log()
    outputs = {"map:River": "TEMPORARY_OUTPUT", "river:Problems": "TEMPORARY_OUTPUT", output: victim}
    with refused(folder, "Error encountered"):
        run("Raw data to map", log, **inputs, **outputs)
    QgsProject.instance().removeAllMapLayers()
    assert "would overwrite the input" in " ".join(log.lines)


@pytest.mark.parametrize("name", ["edges.gpkg", "sites", "new.gpkg", "edges.shp"])
def test_importing_leaves_its_folder_alone(folder, basin, name):
    run("exportssn", **basin, OUTPUT=folder / "basin.ssn")
    with refused(folder, "the input"):
        run("importssn", INPUT=folder / "basin.ssn", OUTPUT=folder / "basin.ssn" / name)


def test_a_folder_with_files_is_not_replaced(folder, basin):
    with refused(folder, "not empty"):
        run("exportssn", **basin, OUTPUT=folder)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("old.gpkg", "old.gpkg"),
        ("old.gpkg", "old"),
        ("New.gpkg", "new.gpkg"),
        ("old.gpkg", table_uri("old.gpkg", "new")),
        (table_uri("old.gpkg", "Result"), table_uri("old.gpkg", "result")),
        ("new.shp", "new.dbf"),
    ],
)
def test_two_outputs_do_not_share_a_place(folder, first, second):
    second = {"REPORT" if second.endswith(".dbf") else "SECOND": second}
    with refused(folder, "Two outputs"):
        probe(OUTPUT=first, **second)


EXISTING = {
    "geopackage": lambda: "old.gpkg",
    "shapefile": lambda: "old.shp",
    "csv": lambda: "old.csv",
    "geojson": lambda: "old.geojson",
    "csv beside the input": lambda: "sites.csv",
    "new folder": lambda: "new/deeper/new.gpkg",
    "table": lambda: table_uri("old.gpkg", "old"),
    "new table": lambda: table_uri("data.gpkg", "new"),
    "sqlite table": lambda: table_uri("old.sqlite", "old"),
    "append to a table": lambda: appending(table_uri("old.gpkg", "old"), elev="number"),
    "append to a geopackage": lambda: appending("old.gpkg", elev="number"),
    "append to a shapefile": lambda: appending("old.shp", elev="number"),
    "append to a csv": lambda: appending("old.csv", elev="number"),
}


@pytest.mark.parametrize("destination", EXISTING)
def test_cancelling_at_any_moment_changes_nothing(folder, destination):
    class Impatient(Log):
        def isCanceled(self):
            self.patience -= 1
            return self.patience < 0

    before = snapshot(folder)
    for patience in range(100):
        log = Impatient()
        log.patience = patience
        try:
            probe(log, SITES="sites.shp", OUTPUT=EXISTING[destination](), REPORT="old.html")
            break
        except QgsProcessingException as error:
            assert "Cancelled" in str(error)
            assert snapshot(folder) == before
    assert patience > 3
    assert Path("old.html").read_text() == "new"


def fail(path, progress):
    raise OSError("the drive went away")


@pytest.mark.parametrize("destination", EXISTING)
def test_a_later_output_that_fails_changes_nothing(folder, destination):
    with refused(folder, "could not be written.*drive went away"):
        probe(None, {"REPORT": FileWriter(fail)}, SITES="sites.shp", OUTPUT=EXISTING[destination](), REPORT="old.html")


def test_a_failed_run_leaves_no_layer_in_memory_or_waiting_to_load(folder):
    output = QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())
    with refused(folder, "drive went away"):
        probe(None, {"REPORT": FileWriter(fail)}, OUTPUT=output, REPORT="old.html")
    assert not CONTEXTS[-1].temporaryLayerStore().count()
    assert not CONTEXTS[-1].layersToLoadOnCompletion()


@pytest.mark.parametrize("destination", EXISTING)
def test_a_file_that_windows_has_locked_changes_nothing(folder, destination, monkeypatch):
    def replace(source, target, real=os.replace):
        if folder / "old.html" in (Path(source), Path(target)):
            raise PermissionError(13, "in use by another process")
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with refused(folder, "could not be written.*in use"):
        probe(SITES="sites.shp", OUTPUT=EXISTING[destination](), REPORT="old.html")


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN"])
def test_a_second_geopackage_that_is_in_use_changes_nothing(folder, lock):
    script = f"""
import sqlite3
package = sqlite3.connect("other.gpkg")
package.executescript("{lock}; SELECT count(*) FROM sites")
print(flush=True)
input()
"""
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        try:
            with refused(folder, "could not be written.*locked"):
                probe(OUTPUT=table_uri("old.gpkg", "old"), SECOND=table_uri("other.gpkg", "new"), REPORT="old.html")
        finally:
            other.communicate(b"\n")


@contextmanager
def room_for(size):
    """No file may grow past `size`, as when a disk fills."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("missing", [3, 5_000, 40_000])
@pytest.mark.parametrize(
    "output", ["old.gpkg", "old.shp", "old.csv", "old.geojson", "old.sqlite", table_uri("data.gpkg", "new")]
)
def test_a_disk_that_fills_at_the_end_is_an_error(folder, furnished, tmp_path, monkeypatch, output, missing):
    monkeypatch.chdir(shutil.copytree(furnished, tmp_path / "roomy"))
    sites = point_layer(np.arange(6000).reshape(-1, 2), text=["some more words"] * 3000)
    written = Path(probe(SITES=sites, OUTPUT=output)["OUTPUT"].split("|")[0])
    size = (written.with_suffix(".dbf") if written.suffix == ".shp" else written).stat().st_size
    monkeypatch.chdir(folder)
    with refused(folder, "could not be written"), room_for(size - missing):
        probe(SITES=sites, OUTPUT=output)


@pytest.mark.parametrize("output", ["old.shp", "memory:"])
def test_a_feature_that_is_refused_is_an_error(folder, output):
    line = bytes(QgsGeometry.fromWkt("LineString (0 0, 1 1)").asWkb())
    shapes = Shapes(QgsWkbTypes.Type.Point, QgsCoordinateReferenceSystem("EPSG:32633"), lambda: [line])
    with refused(folder, r"The result could not be written \(.*[Gg]eometry"):
        probe(outputs={"OUTPUT": Features({"number": [1.0]}, shapes=shapes)}, OUTPUT=output)


def test_more_fields_than_a_geopackage_holds_are_refused_by_name(folder):
    wide = Features({f"f{number}": [1.0] for number in range(2100)})
    for output in ("old.gpkg", "old", table_uri("old.gpkg", "old")):
        with refused(folder, "2,100 fields, more than a GeoPackage holds"):
            probe(outputs={"OUTPUT": wide}, OUTPUT=output)


def test_a_name_too_long_for_a_shapefile_is_refused(folder):
    with refused(folder, "'much_too_long' does not fit"):
        probe(outputs={"OUTPUT": Features({"much_too_long": [1.0]})}, OUTPUT="old.shp")


def test_a_folder_that_cannot_be_written_is_refused_before_the_work(folder, monkeypatch):
    attempts = []

    def mkdir(path, *arguments, **options):
        attempts.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "mkdir", mkdir)
    monkeypatch.setattr(Probe, "execute", None)
    with refused(folder, "REPORT could not be written.*denied"):
        probe(REPORT="old.html")
    assert len(attempts) == 1


def test_drafts_inherit_their_folder_s_permissions(folder, monkeypatch):
    modes = []
    writer = FileWriter(lambda path, progress: (modes.append(path.parent.stat().st_mode), path.write_text("new")))
    Path("usual").mkdir()
    Path("old.html").chmod(0o640)
    monkeypatch.delattr(tempfile, "mkdtemp")
    probe(outputs={"REPORT": writer}, REPORT="old.html")
    assert modes == [Path("usual").stat().st_mode]
    assert stat.S_IMODE(Path("old.html").stat().st_mode) == 0o640


def test_a_replaced_geotiff_loses_the_old_overviews_and_statistics(folder, rng):
    Path("dem.tif.aux.xml").write_text("<PAMDataset><Metadata><MDI key='old'>1</MDI></Metadata></PAMDataset>")
    xy = rng.uniform(100, 900, (15, 2))
    water = make_layer("Polygon", ["Polygon ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))"])
    sites = point_layer(xy, t_1=xy[:, 0] / 100 + rng.normal(size=15))
    run("krigewater", WATER=water, SITES=sites, CELL_SIZE=100, RASTER=folder / "dem.tif")
    raster = gdal.Open("dem.tif")
    assert raster.GetFileList() == ["dem.tif"]
    assert raster.GetRasterBand(1).GetOverviewCount() == 0


def test_a_replaced_shapefile_loses_its_index_and_nothing_else_changes(folder):
    execute_sql("old.shp", "CREATE SPATIAL INDEX ON old")
    Path("old.qml").write_text("the user's style")
    before = snapshot(folder)
    probe(SITES="sites.shp", OUTPUT="old.shp", SECOND="sites.csv")
    after = snapshot(folder)
    changed = {str(name) for name in {*before, *after} if before.get(name) != after.get(name)}
    assert {"old.qix", "old.dbf", "sites.csv"} <= changed <= {"old.qix", "old.dbf", "old.cpg", "old.prj", "sites.csv"}
    assert not Path("old.qix").exists()


@pytest.mark.parametrize("name", ["new", "new.2024", "NEW.GPKG", "NEW.SHP", "new.geojson", "new.fgb", "new.xlsx"])
def test_the_result_is_where_the_run_says(folder, name):
    result = probe(SITES="sites.shp", OUTPUT=name)["OUTPUT"]
    assert result in (name, f"{name}.gpkg")
    assert sorted(columns(result)["number"]) == list(np.arange(90) + 0.5)
    assert not list(folder.glob(".*"))


def test_a_bare_table_saved_as_a_shapefile_is_its_dbf(folder):
    assert probe(OUTPUT="old.shp")["OUTPUT"] == "old.dbf"
    assert len(columns("old.dbf")["number"]) == 3000
    assert not Path("old.shp").exists()


@pytest.mark.parametrize("file", ["data.gpkg", "old.sqlite", "new.v2.gpkg", "new.sqlite"])
def test_tables_join_a_file_that_is_being_read_and_shown(folder, file):
    shown = open_layer(f"{folder}/data.gpkg|layername=sites")
    before = tables_in(file) if Path(file).exists() else {}
    for _ in range(2):
        results = probe(SITES=shown, OUTPUT=table_uri(folder / file, "Résult 1"), SECOND=f"{file}|layername=two")
    assert tables_in(file) == {**before, "Résult 1": 90, "two": 90}
    layer = open_layer(results["OUTPUT"])
    assert layer.crs() == shown.crs()
    assert layer.hasSpatialIndex() or file.endswith(".sqlite")
    for name in ("site_id", "elev", "geometry"):
        assert list(map(str, columns(layer)[name])) == list(map(str, columns(shown)[name]))
    assert len(list(layer.getFeatures(shown.extent().buffered(1)))) == 90


@pytest.mark.parametrize("is_edited", [False, True])
@pytest.mark.parametrize("output", ["old.gpkg", table_uri("old.gpkg", "old")])
def test_a_result_that_is_still_on_the_map_is_replaced(folder, output, is_edited):
    shown = open_layer(f"{folder}/old.gpkg|layername=old")
    if is_edited:
        shown.startEditing()
        shown.deleteFeature(1)
        assert shown.commitChanges(False)
    assert len(columns(shown)["elev"]) == 90 - is_edited
    probe(OUTPUT=output)
    assert len(columns(f"{folder}/old.gpkg|layername=old")["number"]) == 3000
    del shown
    assert tables_in("old.gpkg") == {"old": 3000}


def test_a_spatialite_table(folder):
    uri = "spatialite://dbname='new.sqlite' table=\"{}\" (shape)"
    for table in ("one", "two", "one"):
        result = probe(SITES="sites.shp", OUTPUT=uri.format(table))["OUTPUT"]
        assert open_layer(result.split("://")[1], "spatialite").featureCount() == 90


@pytest.mark.parametrize("destination", [name for name in EXISTING if name.startswith("append")])
def test_appending_keeps_the_old_rows(folder, destination):
    result = probe(SITES="sites.shp", OUTPUT=EXISTING[destination]())["OUTPUT"]
    expected = [*columns("sites.shp")["elev"], *np.arange(90) + 0.5]
    assert columns(result)["elev"].astype(float) == pytest.approx(expected)


def test_a_style_stored_with_a_draft_goes_into_place_with_it(folder, monkeypatch):
    def store_style(self, source, style):
        layer = open_layer(source)
        layer.setOpacity(0.25)
        layer.saveDefaultStyle() if source.endswith(".shp") else layer.saveStyleToDatabase("ours", "", True, "")

    monkeypatch.setattr("riverkrige.algorithms.shared.delivery.drafts.Drafts._complete", store_style)
    for output in ("new.shp", "old.gpkg", table_uri("data.gpkg", "new"), table_uri("data.gpkg", "new")):
        assert open_layer(probe(SITES="sites.shp", OUTPUT=output)["OUTPUT"]).opacity() == 0.25
    with closing(sqlite3.connect("data.gpkg")) as package:
        assert package.execute("SELECT count(*) FROM layer_styles").fetchone() == (1,)


@pytest.fixture
def served(postgis, furnished):
    postgis.sql("DROP TABLE IF EXISTS kept, given CASCADE")
    for table in ("kept", "given"):
        postgis.load(table, furnished / "sites.shp", "-lco", "PRECISION=NO")
    return postgis


@pytest.mark.parametrize("appends", [False, True])
@pytest.mark.parametrize("fault", ["draft", "move"])
def test_a_failure_leaves_a_server_s_tables_as_they_were(folder, served, monkeypatch, fault, appends):
    output = appending(served.uri("kept"), elev="number") if appends else served.uri("kept")
    before = served.contents()
    if fault == "move":
        monkeypatch.setattr("riverkrige.algorithms.shared.delivery.packages.Transaction.commit", lambda _: fail(0, 0))
    outputs = {"REPORT": FileWriter(fail)} if fault == "draft" else {}
    with refused(folder, "drive went away"):
        probe(None, outputs, SITES="sites.shp", OUTPUT=output, SECOND=table_uri("old.gpkg", "old"), REPORT="old.html")
    assert served.contents() == before


def test_a_server_s_table_is_replaced_or_added_to(folder, served):
    before = served.contents()
    for _ in range(2):
        probe(SITES=served.uri("given"), OUTPUT=served.uri("kept"))
    probe(SITES=served.uri("given"), OUTPUT=appending(served.uri("kept"), fid="fid + 100", number="1000"))
    assert served.sql("SELECT count(geom), sum(number) FROM kept") == [f"180|{90 * 45 + 90_000}"]
    assert len(served.contents()) == len(before)


def test_a_server_s_inputs_are_guarded(folder, served):
    served.sql("CREATE VIEW shown AS SELECT * FROM kept")
    before = served.contents()
    other_spelling = served.uri("given").replace("postgres://", "postgis:").replace('"public".', "")
    for inputs, output in [("given", served.uri("given")), ("given", other_spelling), ("shown", served.uri("kept"))]:
        with refused(folder, "would overwrite"):
            probe(SITES=served.uri(inputs), OUTPUT=output)
    with refused(folder, "Two outputs"):
        probe(OUTPUT=served.uri("given"), SECOND=other_spelling)
    assert served.contents() == before


def test_rows_that_a_server_refuses_at_the_end_are_an_error(folder, served):
    before = served.contents()
    with refused(folder, "could not be written"):
        probe(SITES=point_layer([(0, 0), (1, 1)], code=[7, 7]), OUTPUT=served.uri("kept", key="code"))
    assert served.contents() == before


@pytest.mark.parametrize(
    ("crs", "srid"), [("EPSG:5070", 5070), ("ESRI:102008", 102008), ("PROJ:+proj=laea +lat_0=7", 0)]
)
def test_a_server_s_table_gets_the_server_s_number_for_its_crs(served, crs, srid):
    sites = point_layer([(0, 0)], code=[7])
    sites.setCrs(QgsCoordinateReferenceSystem(crs))
    log = Log()
    probe(log, SITES=sites, OUTPUT=served.uri("kept", key=""))
    assert served.sql("SELECT ST_SRID(geom) FROM kept") == [str(srid)]
    assert ("does not know the CRS" in " ".join(log.lines)) == (srid == 0)
