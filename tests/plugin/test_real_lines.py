"""Repairing real river lines. Each test prints the figure that the manual quotes; `pytest -s` shows them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsCoordinateTransformContext
from scipy.spatial import cKDTree

from riverkrige.layers.river.lines import RiverOptions, read_river
from riverkrige.layers.source import Layer
from support.layers import columns, make_layer, run
from support.repairs import prepare


def downstream_values(table, field):
    """For each reach, `field` of the reach below it, or 0."""
    return np.append(table[field], 0)[np.nan_to_num(table["rk_down"]).astype(int) - 1]


def without(source, *fields):
    return run("native:deletecolumn", INPUT=source, COLUMN=list(fields)).layer()


@pytest.mark.parametrize("weight", [None, "TotDASqKM"])
def test_idaho_agrees_with_its_corrected_edges(shared, weight):
    source = f"{shared}/data/raw_lines/idaho_topology.gpkg|layername="
    done = run("preparenetwork", NETWORK=source + "with_errors", TOLERANCE=30, WEIGHT_FIELD=weight)
    ours = done.table()
    theirs = run("preparenetwork", NETWORK=source + "corrected_edges").table()

    def middles(table):
        return [
            (point.x(), point.y())
            for point in (line.interpolate(line.length() / 2).asPoint() for line in table["geometry"])
        ]

    distance, match = cKDTree(middles(ours)).query(middles(theirs))
    same = distance < 30
    agree = np.abs(ours["rk_updist"][match] - theirs["rk_updist"])[same] < 100
    print(
        f"Idaho: {done['NETWORKS']} networks; {same.sum()} of {len(same)} reaches match, {agree.sum()} within 100 m "
        f"in distance upstream\n{done.log}"
    )
    assert done["NETWORKS"] <= 2
    assert same.mean() > 0.98
    assert agree.mean() > 0.99


@pytest.mark.parametrize("hidden", [(), ("Hydroseq",), ("Hydroseq", "FromNode")])
def test_new_hope_follows_the_main_paths(shared, hidden):
    source = shared / "data" / "raw_lines" / "nhdplus_new_hope.gpkg"
    table = run(
        "preparenetwork", NETWORK=without(source, *hidden) if hidden else source, WEIGHT_FIELD="TotDASqKM"
    ).table()
    truth = columns(source)
    comid = dict(zip(truth["Hydroseq"], truth["COMID"]))
    assert list(downstream_values(table, "COMID")) == [comid.get(below, 0) for below in truth["DnHydroseq"]]
    minor = table["Divergence"] == 2
    assert np.median(table["rk_weight"][minor] / table["TotDASqKM"][minor]) < 0.2


@pytest.mark.parametrize("from_geometry", [False, True])
def test_ebro_equals_next_down(shared, from_geometry):
    source = shared / "data" / "raw_lines" / "hydrorivers_ebro.gpkg"
    table = run("preparenetwork", NETWORK=without(source, "NEXT_DOWN") if from_geometry else source).table()
    truth = columns(source)
    assert_allclose(
        downstream_values(table, "HYRIV_ID"),
        truth["NEXT_DOWN"] * np.isin(truth["NEXT_DOWN"], truth["HYRIV_ID"]),
        rtol=0,
    )


@pytest.mark.parametrize("name", ["nhdplus_zm", "osm_munich"])
def test_tangled_layers_give_valid_forests(shared, name):
    done = run("preparenetwork", NETWORK=shared / "data" / "raw_lines" / f"{name}.gpkg")
    table = done.table()
    print(f"{name}: {done.log}")
    assert_allclose(table["rk_updist"], downstream_values(table, "rk_updist") + table["rk_length"])
    assert np.isnan(table["rk_down"]).sum() == done["NETWORKS"]
    for line, below in zip(table["geometry"], table["rk_down"]):
        assert (
            np.isnan(below) or line.asPolyline()[-1].distance(table["geometry"][int(below) - 1].asPolyline()[0]) < 1e-7
        )


BASINS = [
    "middlefork_2005/basin.gpkg|layername=rivers",
    "eel/basin.gpkg|layername=rivers",
    "delaware/basin.gpkg|layername=rivers",
    "raw_lines/idaho_topology.gpkg|layername=corrected_edges",
    "raw_lines/nhdplus_new_hope.gpkg",
    "raw_lines/hydrorivers_ebro.gpkg",
]


@pytest.mark.parametrize("source", BASINS)
def test_no_sub_basin_of_a_real_layer_is_changed(shared, rng, source):
    layer = Layer.open(f"{shared}/data/{source}", "rivers")
    network = read_river(layer, RiverOptions(), QgsCoordinateTransformContext(), []).network
    forest = network.forest
    size = forest.sum_upstream(np.ones(len(network)))
    for last in rng.choice(np.flatnonzero((forest.inflow_count > 1) & (size < 300)), 40, replace=False):
        above = np.flatnonzero(
            (forest.preorder > forest.preorder[last]) & (forest.preorder < forest.preorder[last] + size[last])
        )
        # With its last line, and without it, so that it ends at a confluence.
        for reaches in (np.r_[above, last], above):
            lines = network.lines.take(reaches)
            repaired = prepare([lines[line][:, :2] for line in range(len(lines))])[0]
            assert_allclose(repaired.lines.xy, lines.xy, rtol=0)


def distances_by_position(table):
    """The distance from the mouth to each spring, in the order of their coordinates."""
    springs = np.flatnonzero(table["rk_shreve"] == 1)
    springs = springs[~np.isin(table["rk_id"][springs], table["rk_down"])]
    tops = [(round(top.x()), round(top.y())) for top in (table["geometry"][row].vertexAt(0) for row in springs)]
    return [distance for _, distance in sorted(zip(tops, table["rk_updist"][springs]))]


def test_a_real_river_that_is_dissolved_by_name_comes_back(shared):
    source = f"{shared}/data/{BASINS[1]}"
    dissolved = run("native:dissolve", INPUT=source, FIELD=["GNIS_NAME"]).layer()
    before, after = (distances_by_position(run("preparenetwork", NETWORK=each).table()) for each in (source, dissolved))
    assert_allclose(after, before)


def test_a_real_river_with_lakes_cut_out_of_it_comes_back(shared, rng):
    source = f"{shared}/data/{BASINS[1]}"
    whole = run("preparenetwork", NETWORK=source).layer()
    table = columns(whole)
    rows = rng.choice(np.flatnonzero(table["rk_shreve"] > 3)[:-1], 25, replace=False)
    discs = [table["geometry"][row].interpolate(0).buffer(150, 8) for row in rows]
    lakes = make_layer("Polygon", discs)
    lakes.setCrs(whole.crs())
    broken = run(
        "native:multiparttosingleparts", INPUT=run("native:difference", INPUT=source, OVERLAY=lakes).layer()
    ).layer()
    assert "with LAKES" in run("preparenetwork", NETWORK=broken).log
    done = run("preparenetwork", NETWORK=broken, LAKES=lakes)
    assert (done["NETWORKS"], "turned" in done.log) == (1, False)
    assert done.table()["rk_updist"].max() == pytest.approx(table["rk_updist"].max(), rel=0.02)
