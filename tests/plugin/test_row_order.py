"""The same rows give the same answer, in whatever order an index, a view or a server hands them over."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from osgeo import gdal
from qgis.core import QgsFeature, QgsProcessingFeatureSourceDefinition, QgsProcessingUtils, QgsProject

from riverkrige.core.errors import RiverKrigeError
from riverkrige.layers.features import Features
from riverkrige.layers.saving.writer import Writer
from riverkrige.layers.source import Layer
from support.layers import (
    block,
    columns,
    copy_layers,
    execute_sql,
    make_layer,
    open_layer,
    point_layer,
    process_run,
    run,
    typed_model,
)

# S1 … S90 sort in another order than they are stored in, which S01 … S90 would not.
UNPADDED = "UPDATE {} SET site_id = 'S' || CAST(substr(site_id, 2) AS INTEGER)"


def predicted(tables, model, **more):
    done = run(
        "predict",
        NETWORK=tables["rivers"],
        SITES=tables["sites"],
        SERIES=tables.get("series"),
        TARGETS=tables["sites"],
        MODEL=model,
        **more,
    )
    return done, by_site(columns(QgsProcessingUtils.mapLayerFromString(done["OUTPUT"], done.context)))


def by_site(table):
    """Each site's own attribute, place and prediction, which must all stay together."""
    xy = [(point.asPoint().x(), point.asPoint().y()) for point in table["geometry"]]
    return np.column_stack([table["elev"], xy, block(table), block(table, "e_")])[np.argsort(table["site_id"])]


@pytest.fixture
def model(tmp_path):
    parts = [{"kind": "tail_up", "family": "exponential", "sill": 1, "range": 9000}, {"kind": "nugget", "sill": 0.1}]
    return typed_model(tmp_path / "model.json", parts, drift=["elev"], weight_field="area_km2")


@pytest.fixture
def package(example, tmp_path):
    def make(name, *statements):
        tables = copy_layers(tmp_path / name, **example)
        execute_sql(tmp_path / name, UNPADDED.format("sites"), UNPADDED.format("series"), *statements)
        return tables

    return make


@pytest.mark.parametrize("index", ["series(site_id)", "sites(elev)", "sites(site_id)", "rivers(area_km2)"])
def test_an_index_in_a_geopackage_changes_nothing(package, model, index):
    plain = predicted(package("plain.gpkg"), model)[1]
    indexed = predicted(package("indexed.gpkg", f"CREATE INDEX found ON {index}"), model)[1]
    assert_allclose(indexed, plain, rtol=1e-12)


def as_view(table, fields):
    return (
        f"CREATE VIEW {table}_view AS SELECT {fields} FROM {table}",
        f"INSERT INTO gpkg_contents (table_name, data_type) VALUES ('{table}_view', 'attributes')",
    )


@pytest.mark.parametrize("kind", ["view", "query"])
def test_rows_that_are_numbered_as_they_come_stay_whole(package, tmp_path, kind):
    tables = package("data.gpkg", "CREATE INDEX a ON sites(site_id)", "CREATE INDEX b ON sites(elev)")
    execute_sql(tmp_path / "data.gpkg", *as_view("sites", "site_id, elev"))
    sources = {"view": "layername=sites_view", "query": "subset=SELECT site_id, elev FROM sites"}
    layer = Layer(open_layer(f"{tmp_path / 'data.gpkg'}|{sources[kind]}"), kind)
    truth = columns(tables["sites"])
    assert dict(zip(layer.column("site_id"), layer.column("elev"))) == dict(zip(truth["site_id"], truth["elev"]))


def test_readings_from_an_indexed_view(package, model, tmp_path):
    plain = package("plain.gpkg")
    fields = ", ".join(open_layer(plain["series"]).fields().names()[1:])
    viewed = package("data.gpkg", "CREATE INDEX a ON series(site_id)", *as_view("series", fields))
    viewed["series"] += "_view"
    assert_allclose(predicted(viewed, model)[1], predicted(plain, model)[1], rtol=1e-9)


def test_a_filtered_shapefile_with_indexes(package, model, tmp_path):
    plain = package("plain.gpkg")
    path = tmp_path / "sites.shp"
    assert gdal.VectorTranslate(str(path), str(tmp_path / "plain.gpkg"), layers=["sites"])
    execute_sql(path, "CREATE INDEX ON sites USING site_id", "CREATE SPATIAL INDEX ON sites")
    everyone = ", ".join(f"'S{number}'" for number in range(90, 0, -1))
    indexed = {**plain, "sites": f"{path}|subset=site_id IN ({everyone})"}
    assert_allclose(predicted(indexed, model)[1], predicted(plain, model)[1], rtol=1e-9)


class Shuffling:
    """A provider that takes its freedom: every pass comes in a new order."""

    def __init__(self, layer, rng):
        self.layer = layer
        self.rng = rng

    def __getattr__(self, name):
        return getattr(self.layer, name)

    def getFeatures(self, request):
        features = list(self.layer.getFeatures(request))
        return iter([features[at] for at in self.rng.permutation(len(features))])


@pytest.mark.parametrize("lasting_ids", [True, False])
@pytest.mark.parametrize("rows", [None, np.array([0, 0, 7, -1, 39]), np.array([30, 2, 2, 11])])
def test_every_pass_may_come_in_a_new_order(rng, rows, lasting_ids):
    numbers = np.arange(40)
    lines = make_layer("LineString", [f"LineString ({n} 0, {n} 2)" for n in numbers], a=numbers, b=-numbers)
    layer = Layer(Shuffling(lines, rng), "lines", lasting_ids=lasting_ids)
    assert list(layer.column("a")) == list(numbers) == [-b for b in layer.column("b")]
    assert list(layer.points[:, 0]) == list(numbers) == list(layer.lines()[0].coords[::2, 0])

    expected = numbers if rows is None else rows
    written = make_layer("LineString", [], a=[0], b=[0], row=[0])
    Writer(Features({"row": expected}, layer, rows)).write(written.dataProvider())
    table = columns(written)
    assert_allclose(table["a"], np.where(expected < 0, np.nan, expected))
    assert [line.vertexAt(0).x() for line in table["geometry"] if line] == list(expected[expected >= 0])


def test_a_layer_that_changes_between_passes_is_refused():
    points = point_layer([(0, 0), (1, 1), (2, 2)], a=[1, 2, 3], b=[4, 5, 6])
    layer = Layer(points, "sites")
    layer.column("a")
    points.dataProvider().deleteFeatures([layer.ids[0]])
    for read in (lambda: layer.column("b"), lambda: list(layer.features())):
        with pytest.raises(RiverKrigeError, match="'sites' changed while"):
            read()


def test_unsaved_features_come_last():
    points = point_layer([(0, 0)], a=[1])
    points.startEditing()
    for number in (2, 3):
        feature = QgsFeature(points.fields())
        feature["a"] = number
        points.addFeature(feature)
    assert list(Layer(points, "sites").column("a")) == [1, 2, 3]
    points.rollBack()


def test_a_selection_keeps_the_layer_s_order(example):
    sites = QgsProject.instance().addMapLayer(open_layer(example["sites"]))
    sites.selectByIds(list(range(80, 0, -3)))
    try:
        chosen = run("summarisecurves", SITES=QgsProcessingFeatureSourceDefinition(sites.id(), True)).table()
    finally:
        QgsProject.instance().removeMapLayer(sites)
    assert list(chosen["fid"]) == list(range(2, 81, 3))


def load_shuffled(postgis, prefix, tables):
    """Tables whose rows lie in no order, under keys of 64 bits, for which QGIS makes up feature ids."""
    for name, source in tables.items():
        table = prefix + name
        postgis.load(table, source, "-lco", "FID64=YES", "-oo", "AUTODETECT_TYPE=YES")
        postgis.sql(f"CREATE INDEX {table}_mix ON {table} (md5(fid::text)); CLUSTER {table} USING {table}_mix")
    return {name: postgis.uri(prefix + name, geometry=name != "series") for name in tables}


def test_postgis_as_input_and_output(package, model, postgis):
    plain = package("plain.gpkg")
    served = load_shuffled(postgis, "example_", plain)
    done, found = predicted(served, model, OUTPUT=postgis.uri("example_result", key=""))
    assert done["OUTPUT"].startswith("postgres://")
    assert_allclose(found, predicted(plain, model)[1], rtol=1e-12)


def test_a_postgis_view_whose_key_is_new_in_every_pass(package, model, postgis):
    plain = package("plain.gpkg")
    postgis.load("drawn_sites", plain["sites"])
    postgis.sql(
        "CREATE VIEW drawn AS SELECT row_number() OVER (ORDER BY random())::int AS n, site_id, elev, geom "
        "FROM drawn_sites"
    )
    found = predicted({**plain, "sites": postgis.uri("drawn", key="n")}, model)[1]
    assert_allclose(found, predicted(plain, model)[1], rtol=1e-9)


def test_the_middle_fork_through_qgis_process(middle_fork, postgis, profile, tmp_path):
    names = {"NETWORK": "rivers", "SITES": "sites", "SERIES": "series", "TARGETS": "targets"}
    middle_fork = {**middle_fork, "TARGETS": middle_fork["SITES"].replace("=sites", "=targets")}
    plain = {table: middle_fork[key] for key, table in names.items()}
    indexed = copy_layers(tmp_path / "indexed.gpkg", **plain)
    indexes = ["series(site_id DESC)", "series(temp_mean_c)", "sites(ELEV)", "sites(site_id)", "rivers(h2oAreaKm2)"]
    indexes.append("targets(ELEV)")
    execute_sql(tmp_path / "indexed.gpkg", *(f"CREATE INDEX i{at} ON {on}" for at, on in enumerate(indexes)))

    def numbers(tables, output):
        inputs = {key: tables[table] for key, table in names.items()}
        results = process_run(profile, "krigecurves", **{**middle_fork, **inputs}, OUTPUT=output)
        provider, _, source = results["OUTPUT"].rpartition("://")
        table = columns(open_layer(source, provider or "ogr"))
        return np.r_[results["RMSE"], block(table).ravel(), block(table, "e_").ravel()]

    expected = numbers(plain, tmp_path / "plain.gpkg")
    assert_allclose(numbers(indexed, tmp_path / "out.gpkg"), expected, rtol=1e-9)
    served = load_shuffled(postgis, "fork_", plain)
    assert_allclose(numbers(served, postgis.uri("fork_result", key="")), expected, rtol=1e-9)
