"""Repairing real river lines. Each test prints the figure that the manual quotes; `pytest -s` shows them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial import cKDTree

from support.layers import columns, run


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


@pytest.mark.parametrize("hidden", [(), ("Hydroseq",)])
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
