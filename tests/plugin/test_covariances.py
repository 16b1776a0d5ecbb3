import numpy as np
import pytest
from numpy.testing import assert_allclose
from qgis.core import QgsProcessingException

from support.layers import columns, make_layer, point_layer, run

TEMPORARY = "TEMPORARY_OUTPUT"
VISITS = 40


def draws(rng, correlation):
    """(sites, visits, 2) readings of two variables in very different units."""
    first, other = rng.normal(size=(2, len(correlation), VISITS))
    second = correlation[:, None] * first + np.sqrt(1 - correlation[:, None] ** 2) * other
    return np.stack([10 + first, 5000 + 300 * second], axis=2)


def write_table(path, names, values, stacked=False):
    days = np.datetime64("2020-01-01") + 7 * np.arange(VISITS)
    visits = [(f"{name},{day}", pair) for name, own in zip(names, values) for day, pair in zip(days, own)]
    if stacked:
        rows = [f"{visit},{name},{value}" for visit, pair in visits for name, value in zip(("oxygen", "salt"), pair)]
    else:
        rows = [f"{visit},{pair[0]},{pair[1]}" for visit, pair in visits]
    path.write_text("\n".join([f"site_id,date,{'variable,value' if stacked else 'oxygen,salt'}", *rows]))
    return path


def test_correlations_are_mapped_along_the_river_whatever_the_units(rng, basin, tmp_path):
    sites = columns(basin["SITES"])
    height = sites["elev"]
    values = draws(rng, 0.9 * np.tanh((height - height.mean()) / height.std()))
    maps = []
    for stacked, units in ((False, 1), (True, [100, 0.001])):
        table = write_table(tmp_path / f"{stacked}.csv", sites["site_id"], values * units, stacked)
        prepared = run("preparecovariances", SITES=basin["SITES"], SERIES=table, VARIABLES="oxygen, salt")
        expected = np.array([np.cov((own * units).T)[0, 1] for own in values])
        assert_allclose(prepared.table()["rk_c12"], expected)
        inputs = {"NETWORK": basin["NETWORK"], "SITES": prepared.layer(), "COVARIATES": "elev", "SPACING": 1e9}
        done = run("krigecurves", **inputs, **({} if stacked else {"REPORT": TEMPORARY, "VALIDATION": TEMPORARY}))
        maps.append(done.table())
        assert "with a covariance matrix each" in done.log
    found = maps[0]
    assert (found["rk_c12"] ** 2 < found["rk_c11"] * found["rk_c22"]).all()
    assert (found["rk_l11"] > 0).all()
    assert np.corrcoef(found["rk_r12"], found["elev"])[0, 1] > 0.9
    assert_allclose(maps[1]["rk_r12"], found["rk_mean"], atol=1e-4)
    assert 0.05 < np.median(found["rk_se"]) < 0.3


def test_correlations_are_mapped_in_water_and_bad_matrices_are_named(rng, tmp_path):
    xy = rng.uniform(0, 1000, (25, 2))
    names = [f"S{site}" for site in range(25)]
    table = write_table(tmp_path / "table.csv", names, draws(rng, (xy[:, 0] - 500) / 600))
    inputs = {"SITES": point_layer(xy, site_id=names), "SERIES": table}
    prepared = run("preparecovariances", **inputs, VARIABLES="oxygen,salt", REPORT=TEMPORARY)
    assert "correlation of oxygen and salt" in prepared.text()
    water = make_layer("Polygon", ["Polygon ((0 0, 1000 0, 1000 1000, 0 1000, 0 0))"])
    targets = point_layer([(100, 500), (900, 500)])
    done = run("krigewater", WATER=water, SITES=prepared.layer(), TARGETS=targets, CELLS=1, BANDWIDTH=1e4)
    assert_allclose(done.table()["rk_r12"], [-0.67, 0.67], atol=0.25)
    with pytest.raises(QgsProcessingException, match="No site has oxygen and salt together at 50 times"):
        run("preparecovariances", **inputs, VARIABLES="oxygen,salt", MIN_SAMPLES=50)
    invalid = point_layer(xy, site_id=names, rk_c11=np.ones(25), rk_c12=np.r_[2, np.zeros(24)], rk_c22=np.ones(25))
    with pytest.raises(QgsProcessingException, match=r"not a valid covariance matrix at 1 site \(S0\)"):
        run("krigewater", WATER=water, SITES=invalid, TARGETS=targets)


def test_a_saved_model_predicts_and_simulates_valid_matrices(rng, basin, tmp_path):
    sites = columns(basin["SITES"])
    table = write_table(tmp_path / "table.csv", sites["site_id"], draws(rng, np.full(len(sites["elev"]), 0.8)))
    prepared = run("preparecovariances", SITES=basin["SITES"], SERIES=table, VARIABLES="oxygen,salt").layer()
    inputs = {"NETWORK": basin["NETWORK"], "SITES": prepared}
    inputs.update(MODEL=run("fitmodel", **inputs)["MODEL"], SPACING=1e9)
    assert_allclose(run("predict", **inputs).table()["rk_r12"], 0.8, atol=0.08)
    drawn = run("simulate", **inputs, REPLICATES=8, REPORT=TEMPORARY).table()
    assert (drawn["rk_c12"] ** 2 < drawn["rk_c11"] * drawn["rk_c22"]).all()
    with pytest.raises(QgsProcessingException, match="no meaning for covariance"):
        run("simulate", **inputs, THRESHOLD=0.5)


@pytest.mark.parametrize("stacked", [False, True])
def test_the_depth_of_all_the_variables_can_be_chosen(rng, tmp_path, stacked):
    names = ["A", "B", "C"]
    layers = {"S": draws(rng, np.full(3, 0.9)), "B": draws(rng, np.full(3, -0.9))}
    rows = []
    for layer, values in layers.items():
        header, *lines = write_table(tmp_path / "table.csv", names, values, stacked).read_text().splitlines()
        rows += [f"{line},{layer}" for line in lines]
    (tmp_path / "table.csv").write_text("\n".join([f"{header},layer", *rows]))
    inputs = {"SITES": point_layer(rng.uniform(0, 1000, (3, 2)), site_id=names), "SERIES": tmp_path / "table.csv"}
    done = run("preparecovariances", **inputs, VARIABLES="oxygen, salt", VARIABLE="depth B")
    assert_allclose(done.table()["rk_r12"], [np.corrcoef(own.T)[0, 1] for own in layers["B"]])
    assert "depth 'layer', of which 'depth B'" in done.log
    with pytest.raises(QgsProcessingException, match=r"Set VARIABLES to two or more of: oxygen.*, salt"):
        run("preparecovariances", **inputs)


def test_the_report_gives_every_pair_of_three_variables(rng, tmp_path):
    values = rng.normal(size=(VISITS, 3))
    days = np.datetime64("2020-01-01") + np.arange(VISITS)
    lines = [f"A,{day},{first},{second},{third}" for day, (first, second, third) in zip(days, values)]
    (tmp_path / "table.csv").write_text("\n".join(["site_id,date,oxygen,salt,heat", *lines, "A,2021-01-01,1,,1"]))
    inputs = {"SITES": point_layer([(0, 0)], site_id=["A"]), "SERIES": tmp_path / "table.csv"}
    done = run("preparecovariances", **inputs, VARIABLES="oxygen,salt,heat", REPORT=TEMPORARY)
    assert f"Correlation of salt and heat</td><td>{np.corrcoef(values.T)[1, 2]:#.3g}" in done.text()
    assert "salt: 'table.csv': 1 value read as missing" in done.log
