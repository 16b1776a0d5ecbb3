"""Lines and records in the forms that QGIS and GDAL hand over."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import ogr
from qgis.core import QgsDistanceArea, QgsProcessingException, QgsVectorLayer, QgsWkbTypes

from support.layers import block, columns, curve_layer, make_layer, point_layer, run, subset

TEMPORARY = "TEMPORARY_OUTPUT"


def true_length(geometry):
    ellipsoid = QgsDistanceArea()
    ellipsoid.setEllipsoid("WGS84")
    return ellipsoid.measureLine(geometry.asPolyline())


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"])
def test_lengths_are_true_metres_in_degrees_mercator_and_feet(crs):
    degrees = make_layer(
        "LineString", ["LineString (-73.9 40.9, -73.8 40.8)", "LineString (-73.8 40.8, -73.5 40.7)"], "EPSG:4326"
    )
    lines = run("native:reprojectlayer", INPUT=degrees, TARGET_CRS=crs).layer()
    prepared = run("preparenetwork", NETWORK=lines).layer()
    assert prepared.crs().authid() == crs
    assert_allclose(columns(prepared)["rk_length"], list(map(true_length, columns(degrees)["geometry"])), rtol=2e-5)
    assert columns(prepared)["geometry"][0].hausdorffDistance(columns(lines)["geometry"][0]) < 1e-7


def test_lengths_stay_true_across_a_continent_and_the_date_line():
    ends = [(150, 70), (179.98, 60), (-160, 20), (140, 5)]
    lines = make_layer("LineString", [f"LineString ({x} {y}, {x + 0.01} {y + 0.02})" for x, y in ends], "EPSG:4326")
    assert_allclose(
        run("preparenetwork", NETWORK=lines).table()["rk_length"],
        list(map(true_length, columns(lines)["geometry"])),
        rtol=5e-4,
    )


def test_curves_multi_lines_z_and_m():
    shapes = [
        "MultiCurveZM (CircularStringZM (0 200 9 1, 100 100 8 2, 0 0 7 3))",
        "MultiCurveZM (LineStringZM (0 0 7 3, 0 -50 6 4), LineStringZM (0 -50 6 4, 0 -100 5 5))",
        "MultiCurveZM (LineStringZM (-80 -70 9 0, 0 -70 6 1))",
        "MultiCurveZM (LineStringZM (5 5 1 1, 5 5 1 1))",
        None,
    ]
    done = run("preparenetwork", NETWORK=make_layer("MultiCurveZM", shapes, code=list("abcde")), PROBLEMS=TEMPORARY)
    table = done.table()
    problems = done.table("PROBLEMS")
    assert list(table["code"]) == list("abbc")
    assert_allclose(table["rk_length"], [100 * np.pi, 70, 30, 80], rtol=1e-4)
    assert_array_equal(table["rk_down"], [2, 3, np.nan, 3])
    assert table["geometry"][2].asWkt(3).replace(" ZM", "ZM") == "LineStringZM (0 -70 5.6 4.4, 0 -100 5 5)"
    assert dict(zip(problems["kind"], problems["feature"])) == {"empty": 5, "zero_length": 4, "unsplit": 2}
    assert all(problems["message"])
    assert done.layer().wkbType() == QgsWkbTypes.Type.LineStringZM


def test_ids_are_recognised_in_any_case_and_faulty_ones_are_explained():
    shapes = ["LineString (0 0, 0 100)", "LineString (0 100, 0 300)"]
    linked = make_layer("LineString", shapes, hyriv_id=["007", "8"], Next_Down=[0.0, 7.0])
    assert_array_equal(run("preparenetwork", NETWORK=linked).table()["rk_down"], [np.nan, 1])
    twice = make_layer("LineString", shapes, rk_id=[1, 1], rk_down=[1, None])
    assert "built from the geometry" in run("preparenetwork", NETWORK=twice).log
    for options, message in (
        ({"ID_FIELD": "rk_id", "DOWN_FIELD": "rk_down"}, "feature 2: the id '1' is used twice"),
        ({"ID_FIELD": "rk_id"}, "Give both"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("preparenetwork", NETWORK=twice, **options)
    mouth = point_layer([(3, -4)])
    assert_array_equal(run("preparenetwork", NETWORK=twice, OUTLETS=mouth).table()["rk_updist"], [100, 300])


def test_a_clipped_prepared_network_trusts_only_its_ids(example):
    prepared = run("preparenetwork", NETWORK=example["rivers"]).layer()
    clipped = subset(prepared, "rk_updist > 30000")
    before = columns(clipped)
    done = run("preparenetwork", NETWORK=clipped)
    outlets = ~np.isin(before["rk_down"], before["rk_id"])
    assert done["NETWORKS"] == outlets.sum() > 1
    assert_allclose(done.table()["rk_updist"][outlets], before["rk_length"][outlets])


ROWS = [
    ["Site", "Date", "Temp"],
    ["007", "16.07.2005", "1,5"],
    ["007", "17.07.2005", "NA"],
    ["Süd", "16.07.2005", "<1"],
    ["Süd", "17.07.2005", "2"],
]


def spreadsheet(path, rows):
    book = ogr.GetDriverByName(path.suffix[1:].upper()).CreateDataSource(str(path))
    sheet = book.CreateLayer("readings", geom_type=ogr.wkbNone)
    for number in (1, 2, 3):
        sheet.CreateField(ogr.FieldDefn(f"Field{number}"))
    for row in rows:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for position, cell in enumerate(row):
            feature.SetField(position, cell)
        sheet.CreateFeature(feature)


@pytest.mark.parametrize("title", [[], [["Loggers 2005"], []]])
@pytest.mark.parametrize("form", ["utf-8-sig", "utf-16", "cp1252", "xlsx", "ods"])
def test_tables_from_european_windows(tmp_path, form, title):
    path = tmp_path / f"readings.{form if form in ('xlsx', 'ods') else 'csv'}"
    if path.suffix == ".csv":
        path.write_bytes("\r\n".join(";".join(row) for row in [*title, *ROWS, ["", "", ""]]).encode(form))
    else:
        spreadsheet(path, [*title, *ROWS])
    done = run("preparecurves", SITES=point_layer(np.eye(2), site=["7", " Süd"]), SERIES=path, REPORT=TEMPORARY)
    table = done.table()
    assert (list(table["t_20050716"]), table["t_20050717"][1]) == ([1.5, 0.5], 2)
    assert (list(table["rk_filled"]), list(table["rk_gaps"])) == ([0.5, 0], ["20050717", None])
    assert "1 × NA" in done.log
    assert "detection limit" in done.text()


def test_a_filter_on_a_csv_layer_is_honoured(tmp_path):
    (tmp_path / "readings.csv").write_text("site,day,depth,temp\nA,1,top,9\nA,1,bed,3\n")
    layer = QgsVectorLayer(str(tmp_path / "readings.csv"), "readings")
    layer.setSubsetString("depth = 'top'")
    assert run("preparecurves", SITES=point_layer([(0, 0)], site=["A"]), SERIES=layer).table()["t_1"] == [9]


def test_a_list_field():
    layer = run(
        "native:aggregate",
        INPUT=point_layer([(0, 0)]),
        GROUP_BY="1",
        AGGREGATES=[{"aggregate": "first_value", "input": "array(1.5, 2, 4)", "name": "curve", "type": 9}],
    ).layer()
    assert list(block(run("preparecurves", SITES=layer).table())[0]) == [1.5, 2, 4]


def test_filled_values_stay_out_of_validation_after_a_separate_step(basin):
    sites = columns(basin["SITES"])
    values = block(sites)
    values[::3, 10:30] = np.nan
    gappy = make_layer(
        "Point",
        sites["geometry"],
        "EPSG:32626",
        **{
            f"t_{time}": [None if value != value else value for value in column.tolist()]
            for time, column in enumerate(values.T)
        },
    )
    options = {"NETWORK": basin["NETWORK"], "SPACING": 1e9, "VALIDATION": TEMPORARY}
    direct, stepwise = (
        run("krigecurves", SITES=layer, **options) for layer in (gappy, run("preparecurves", SITES=gappy).layer())
    )
    assert (
        stepwise["RMSE"]
        == pytest.approx(direct["RMSE"])
        == np.sqrt(np.nanmean((block(direct.table("VALIDATION")) - values) ** 2))
    )


def test_an_axis_too_dense_for_a_geopackage_is_averaged(basin, rng, tmp_path):
    sites = subset(basin["SITES"], "fid <= 8")
    hours = np.datetime64("2024-06-01T00:00") + np.arange(1200) * np.timedelta64(1, "h")
    lines = [f"S0{site},{hour},{site + rng.normal():.2f}" for site in range(1, 9) for hour in hours]
    (tmp_path / "hourly.csv").write_text("\n".join(["site_id,time,temp", *lines]))
    options = {"NETWORK": basin["NETWORK"], "SITES": sites, "SERIES": tmp_path / "hourly.csv", "TARGETS": sites}
    done = run("krigecurves", **options, OUTPUT=tmp_path / "out.gpkg")
    assert "steps of 2 hours" in done.log
    assert block(done.table(), "e_").shape == (8, 600)
    with pytest.raises(QgsProcessingException, match="'t_20240601T0000' does not fit in a shapefile"):
        run("krigecurves", **options, OUTPUT=tmp_path / "out.shp")


def test_a_dense_wide_layer_is_averaged_too(basin, rng):
    xy = [shape.asPoint() for shape in columns(basin["SITES"])["geometry"][:8]]
    sites = curve_layer([(point.x(), point.y()) for point in xy], rng.normal(size=(8, 1500)), "EPSG:32626")
    done = run("krigecurves", NETWORK=basin["NETWORK"], SITES=sites, TARGETS=sites)
    assert block(done.table()).shape == (8, 750)
