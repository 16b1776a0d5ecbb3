import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from support.layers import columns, make_layer, point_layer, run

TEMPORARY = "TEMPORARY_OUTPUT"


def imported(folder):
    done = run("importssn", INPUT=folder, SITES=TEMPORARY, TARGETS=TEMPORARY)
    return {"NETWORK": done.layer(), "SITES": done.layer("SITES"), "TARGETS": done.layer("TARGETS")}


def assert_nothing_lost(before, after, ignoring=("fid", "netgeom", "rk_weight")):
    before = columns(before)
    after = columns(after)
    for name in set(before) - {"geometry", *ignoring}:
        if before[name].dtype == float:
            assert_allclose(after[name], before[name], atol=1e-6, err_msg=name)
        else:
            assert list(after[name]) == list(before[name])
    assert max(one.hausdorffDistance(other) for one, other in zip(before["geometry"], after["geometry"])) < 1e-6


def assert_follows_the_format(folder):
    edges = columns(folder / "edges.gpkg")
    row = {rid: at for at, rid in enumerate(edges["rid"])}
    for net in set(edges["netID"]):
        with (folder / f"netID{net:.0f}.dat").open() as stream:
            edge = {line["binaryID"]: row[int(line["rid"])] for line in csv.DictReader(stream)}
        assert sorted(edge.values()) == list(np.flatnonzero(edges["netID"] == net))
        for code, at in edge.items():
            inflows = [edge[code + digit] for digit in "10" if code + digit in edge]
            assert code + "0" not in edge or code + "1" in edge
            assert_allclose(edges["upDist"][inflows] - edges["Length"][inflows], edges["upDist"][at])
            assert not inflows or edges["afv"][inflows].sum() == pytest.approx(edges["afv"][at])
            assert list(map(float, edges["netgeom"][at][10:-1].split(" "))) == [
                net,
                edges["rid"][at],
                edges["upDist"][at],
            ]
    pids = []
    for path in set(folder.glob("*.gpkg")) - {folder / "edges.gpkg"}:
        points = columns(path)
        on = [row[rid] for rid in points["rid"]]
        assert_allclose(points["upDist"], edges["upDist"][on] - (1 - points["ratio"]) * edges["Length"][on])
        stated = [list(map(float, text[10:-1].split(" "))) for text in points["netgeom"]]
        assert_allclose(
            stated, np.transpose([points[name] for name in ("netID", "rid", "upDist", "ratio", "pid", "locID")]), rtol=0
        )
        pids += list(points["pid"])
    assert len(set(pids)) == len(pids)


@pytest.fixture
def star(tmp_path):
    lines = ["LineString (0 0, 0 -900)", *(f"LineString ({x} 800, 0 0)" for x in (-600, -200, 300, 700))]
    rivers = make_layer("LineString", [*lines, "LineString (5000 0, 5000 400)"], area=[11.0, 1, 2, 3, 4, 1])
    sites = point_layer([(0, -100), (150, 400), (150, 400), (5000, 30)], value=[1.5, 2, 3, 4])
    run(
        "exportssn",
        NETWORK=rivers,
        WEIGHT_FIELD="area",
        SITES=sites,
        TARGETS=point_layer([(350, 400)]),
        OUTPUT=tmp_path / "star.ssn",
    )
    return rivers, sites, tmp_path / "star.ssn"


def test_four_inflows_are_split_on_export_only(star):
    rivers, sites, folder = star
    assert_follows_the_format(folder)
    assert len(columns(folder / "edges.gpkg")["rid"]) == 8
    assert len(set(columns(folder / "sites.gpkg")["locID"])) == 3
    back = imported(folder)
    assert_nothing_lost(run("preparenetwork", NETWORK=rivers, WEIGHT_FIELD="area").layer(), back["NETWORK"])
    assert_nothing_lost(sites, back["SITES"])


def test_a_folder_of_shapefiles_opens_too(star):
    folder = star[2]
    expected = imported(folder)["NETWORK"]
    for path in folder.glob("*.gpkg"):
        run("native:savefeatures", INPUT=path, OUTPUT=path.with_suffix(".shp"))
    with pytest.raises(QgsProcessingException, match=r"both edges\.gpkg and edges\.shp"):
        imported(folder)
    for path in folder.glob("*.gpkg*"):
        path.unlink()
    assert_nothing_lost(expected, imported(folder)["NETWORK"])


def test_faulty_folders_are_named(star, tmp_path):
    rivers, sites, folder = star
    with pytest.raises(QgsProcessingException, match="not empty"):
        run("exportssn", NETWORK=rivers, SITES=sites, OUTPUT=folder)
    with pytest.raises(QgsProcessingException, match="has no edges"):
        imported(tmp_path)
    (folder / "netID2.dat").write_text("rid,binaryID\n6,1.1E+20\n")
    with pytest.raises(QgsProcessingException, match="text of 0 and 1"):
        imported(folder)
    (folder / "netID2.dat").unlink()
    with pytest.raises(QgsProcessingException, match="rid 6 are in no"):
        imported(folder)


def test_ssn2_s_example_survives_import_export_and_import(shared, tmp_path):
    original = shared / "data" / "middlefork04" / "MiddleFork04.ssn"
    first = imported(original)
    edges = columns(first["NETWORK"])
    assert_allclose([edges["rk_updist"], edges["rk_afv"]], [edges["upDist"], edges["afvArea"]], rtol=0, atol=1e-6)
    folder = Path(run("exportssn", **first, WEIGHT_FIELD="h2oAreaKm2", OUTPUT=tmp_path / "again.ssn")["OUTPUT"])
    assert_follows_the_format(folder)
    second = imported(folder)
    for name in first:
        assert_nothing_lost(first[name], second[name])
    assert_nothing_lost(original / "CapeHorn.gpkg", folder / "CapeHorn.gpkg")

    database_only = shutil.copytree(original, tmp_path / "db.ssn", ignore=shutil.ignore_patterns("*.dat"))
    assert_nothing_lost(first["NETWORK"], imported(database_only)["NETWORK"])


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "EPSG:2263"])
def test_a_folder_is_always_in_true_metres(tmp_path, crs):
    rivers = make_layer("LineString", ["LineString (-73.9 40.9, -73.8 40.8)"], "EPSG:4326")
    sites = point_layer([(-73.9, 40.9), (-73.8, 40.8)], "EPSG:4326")
    rivers = run("native:reprojectlayer", INPUT=rivers, TARGET_CRS=crs).layer()
    done = run("exportssn", NETWORK=rivers, SITES=sites, OUTPUT=tmp_path / "out.ssn")
    assert "not true metres" in done.log
    written = columns(tmp_path / "out.ssn" / "sites.gpkg")
    assert written["geometry"][0].distance(written["geometry"][1]) == pytest.approx(np.ptp(written["upDist"]), rel=1e-5)
    back = run("native:reprojectlayer", INPUT=tmp_path / "out.ssn" / "sites.gpkg", TARGET_CRS="EPSG:4326").table()
    # Within a metre, which is what the choice of a datum shift can make.
    assert back["geometry"][0].distance(columns(sites)["geometry"][0]) < 1e-5


def test_the_next_step_uses_the_imported_weights(star):
    rivers, sites, folder = star
    network = imported(folder)["NETWORK"]
    expected = run("streamdistances", NETWORK=rivers, SITES=sites, WEIGHT_FIELD="area").table()["weight"]
    assert_allclose(run("streamdistances", NETWORK=network, SITES=sites).table()["weight"], expected)
    weighted = run("preparenetwork", NETWORK=rivers, WEIGHT_FIELD="area").layer()
    assert "weights of its own" in run("streamdistances", NETWORK=weighted, SITES=sites).log
    plain = run("preparenetwork", NETWORK=rivers).layer()
    assert "weights of its own" not in run("streamdistances", NETWORK=plain, SITES=sites).log


def folder_of(tmp_path, shapes, updist):
    edges = make_layer("MultiLineString", shapes, rid=[1, 2, 3], upDist=updist)
    run("native:savefeatures", INPUT=edges, OUTPUT=tmp_path / "edges.gpkg")
    (tmp_path / "netID1.dat").write_text("rid,binaryID\n1,1\n2,10\n3,11\n")
    return tmp_path


@pytest.mark.parametrize("foot", ["0 3000", "0 2500"])
def test_an_edge_in_parts_stays_one_edge_with_the_folder_s_distances(tmp_path, foot):
    stem = "MultiLineString ((0 1000, 0 0), (0 3000, 0 2000), (0 1000, 0 2000))"
    brook = f"MultiLineString ((900 {foot[2:]}, {foot}))"
    folder = folder_of(tmp_path, [stem, "MultiLineString ((0 5000, 0 3000))", brook], [3000.0, 5000, 3900])
    done = run("importssn", INPUT=folder)
    assert "upDist differs" not in done.log
    network = done.layer()
    for table in (columns(network), run("preparenetwork", NETWORK=network).table()):
        assert_allclose(table["rk_updist"], table["upDist"])


def test_distances_that_are_not_the_folder_s_are_pointed_out(tmp_path):
    shapes = [f"MultiLineString (({ends}))" for ends in ("0 3000, 0 0", "0 5000, 0 3000", "900 3000, 0 3000")]
    log = run("importssn", INPUT=folder_of(tmp_path, shapes, [3.0, 5, 6.9])).log
    assert "up to 3 km, at 1 edge (rid 3)" in log
    assert "no sites" in log


def test_shapefiles_without_their_attributes_are_pointed_out(star):
    folder = star[2]
    for path in folder.glob("*.gpkg"):
        run("native:savefeatures", INPUT=path, OUTPUT=path.with_suffix(".shp"))
    for path in [*folder.glob("*.gpkg*"), folder / "sites.dbf"]:
        path.unlink()
    assert "no sites.dbf" in run("importssn", INPUT=folder, SITES=TEMPORARY).log
    (folder / "edges.dbf").unlink()
    with pytest.raises(QgsProcessingException, match=r"no edges\.dbf"):
        imported(folder)
