import json
import re
from datetime import date

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingException

from support.layers import ROOT, block, columns, curve_layer, make_layer, point_layer, process_run, run, typed_model

TEMPORARY = "TEMPORARY_OUTPUT"
FORK = ["LineString (0 1000, 0 0)", "LineString (-300 1400, 0 1000)", "LineString (600 1800, 0 1000)"]
PLANAR = [{"kind": "euclidean", "family": "exponential", "sill": 1, "range": 5000}, {"kind": "nugget", "sill": 0.1}]


@pytest.fixture
def fork():
    return make_layer("LineString", FORK, name="fork", code=["main", "left", "right"], area=[10.0, 1, 3])


def test_snapping_reports_moves_rejects_and_doubts(fork):
    sites = point_layer([(30, 500), (4, 1020), (4, 1020), (5000, 0)], name="sites", code=[None, None, "left", None])
    done = run("snapsites", NETWORK=fork, SITES=sites, REACH_FIELD="code", REJECTED=TEMPORARY)
    snapped = done.table()
    assert (list(snapped["rk_reach"]), list(snapped["rk_ambig"])) == ([1, 3, 2], [0, 1, 0])
    assert_allclose(snapped["rk_snap"], [30, 8.8, 15.2])
    assert snapped["geometry"][0].asWkt() == "Point (0 500)"
    assert done.table("REJECTED")["rk_snap"] == pytest.approx(4754, abs=1)


def test_targets_by_spacing_or_per_reach(fork):
    spaced = run("maketargets", NETWORK=fork, SPACING=250).table()
    assert_allclose(spaced["rk_updist"][:4], [875, 625, 375, 125])
    assert list(spaced["code"]) == ["main"] * 4 + ["left"] * 2 + ["right"] * 4
    assert_allclose(run("maketargets", NETWORK=fork, PER_REACH=True).table()["rk_updist"], [500, 1250, 1500])


def test_distances_by_hand(fork, tmp_path):
    sites = point_layer([(0, 400), (-150, 1200), (300, 1400)], site_id=["=low", "left", "right"])
    table = run("streamdistances", NETWORK=fork, SITES=sites, WEIGHT_FIELD="area").table()
    assert list(table["to_id"]) == ["left", "right", "right"]
    found = [table[name] for name in ("stream", "connected", "from_down", "weight")]
    assert_allclose(found, [[850, 1100, 750], [1, 1, 0], [0, 0, 250], [0.5, 0.75**0.5, 0]], atol=1e-9)
    near = run("streamdistances", NETWORK=fork, SITES=sites, MAX_DISTANCE=900, OUTPUT=tmp_path / "near.csv").text(
        "OUTPUT"
    )
    assert [line.split(",")[0] for line in near.splitlines()] == ["from_id", "'=low", "left"]


def test_variograms_as_classes_and_as_a_cloud(basin):
    done = run("variogram", **basin, COVARIATES="elev", BINS=6, CUTOFF=30_000, REPORT=TEMPORARY)
    table = done.table()
    cloud = run("variogram", **basin, COVARIATES="elev", CUTOFF=30_000, CLOUD=True, REPORT=TEMPORARY).table()
    assert set(table["kind"]) == {"fcsd", "fusd", "fcwa", "fcwa2", "straight"}
    for kind in set(cloud["kind"]):
        rows = table["kind"] == kind
        assert table["gamma"][rows] @ table["pairs"][rows] == pytest.approx(cloud["gamma"][cloud["kind"] == kind].sum())
    assert "suggests" in done.text()
    assert set(run("variogram", SITES=basin["SITES"], ESTIMATOR="robust").table()["kind"]) == {"straight"}


def test_a_fit_ranks_its_candidates_and_cross_validation_agrees(basin):
    fitted = run(
        "fitmodel",
        **basin,
        COVARIATES="elev",
        WEIGHTING="shreve",
        RANKING=TEMPORARY,
        EFFECTS=TEMPORARY,
        REPORT=TEMPORARY,
    )
    ranking = fitted.table("RANKING")
    assert len(ranking["aic"]) == 8
    assert ranking["rmse"][ranking["chosen"] == 1] == pytest.approx(fitted["RMSE"])
    assert (block(fitted.table("EFFECTS"))[1] < 0).all()
    assert run("crossvalidate", **basin, MODEL=fitted["MODEL"])["RMSE"] == pytest.approx(fitted["RMSE"])
    folded = run("crossvalidate", **basin, MODEL=fitted["MODEL"], FOLDS=3, REPORT=TEMPORARY)
    assert list(np.bincount(folded.table()["rk_fold"].astype(int))) == [0, 30, 30, 30]
    assert folded["BIAS"] == pytest.approx(folded.table()["rk_bias"].mean())
    assert "3 folds" in folded.text()


@pytest.mark.parametrize(
    "options",
    [
        {"SPACE": "sobolev"},
        {"COMPONENTS": 2},
        {"METHOD": "ml", "TRANSFORM": "log", "CURVE_FIELDS": "t_20240722"},
        {"METHOD": "variogram", "COVARIATES": "elev"},
        {"EUCLIDEAN": "matern", "EUCLIDEAN_SHAPE": 1.5, "ANISOTROPY": True, "TAIL_UP": "none", "TAIL_DOWN": "none"},
    ],
)
def test_every_option_is_saved_in_the_model(basin, options):
    fitted = run(
        "fitmodel",
        **basin,
        **{"TAIL_UP": "exponential", "TAIL_DOWN": "none", "EUCLIDEAN": "none", **options},
        REPORT=TEMPORARY,
    )
    checked = run("crossvalidate", **basin, MODEL=fitted["MODEL"])
    assert (checked["RMSE"], checked["COVERAGE"]) == pytest.approx((fitted["RMSE"], fitted["COVERAGE"]))
    assert 0.85 < checked["COVERAGE"] < 0.99
    assert np.isfinite(run("predict", **basin, MODEL=fitted["MODEL"], SPACING=1e9).table()["rk_se"]).all()


def test_qgis_process_takes_lists_and_choices(profile, basin, tmp_path):
    results = process_run(
        profile,
        "fitmodel",
        SITES=basin["SITES"],
        DRIFT="quadratic",
        NETWORK_COVARIATES="x,y",
        EUCLIDEAN="spherical",
        NUGGET=0,
        MODEL=tmp_path / "m.json",
    )
    model = json.loads((tmp_path / "m.json").read_text())
    assert model["drift"] == ["@x", "@y", "@x*@x", "@x*@y", "@y*@y"]
    assert model["covariance"][1] == {"kind": "nugget", "sill": 0}
    assert results["MINUS_2_LOGLIK"] == pytest.approx(model["fit"]["minus_2_loglik"])


def test_categories_by_text_or_by_code(rng):
    xy = rng.uniform(0, 9000, (30, 2))
    code = np.arange(30) % 3
    sites = curve_layer(
        xy, (5 * (code == 1) + rng.normal(0, 0.1, 30))[:, None], code=code, soil=np.array(["a", "b", "c"])[code]
    )
    for options in ({"COVARIATES": "soil"}, {"CATEGORIES": "code"}):
        fitted = run("fitmodel", SITES=sites, DRIFT="linear", EFFECTS=TEMPORARY, **options)
        assert_allclose(fitted.table("EFFECTS")["estimate"], [0, 5, 0], atol=0.15)
    with pytest.raises(QgsProcessingException, match="'code' has categories that no site has: 7"):
        run("predict", SITES=sites, MODEL=fitted["MODEL"], TARGETS=point_layer([(0, 0)], code=[7]))


def test_a_model_that_does_not_suit_the_input_says_why(modelled, example, tmp_path):
    (tmp_path / "cut.json").write_text('{"format": "riverkr')
    from_table = run("fitmodel", SITES=modelled["SITES"], SERIES=example["series"], EUCLIDEAN="exponential")["MODEL"]
    bare = run("native:retainfields", INPUT=modelled["SITES"], FIELDS="site_id").layer()
    for change, message in (
        ({"MODEL": tmp_path / "cut.json"}, "'cut.json' is damaged"),
        ({"MODEL": tmp_path / "absent.json"}, "cannot be read"),
        ({"NETWORK": None}, "NETWORK"),
        ({"NETWORK": None, "MODEL": typed_model(tmp_path / "flat.json", PLANAR)}, "nowhere to predict"),
        ({"SITES": bare, "MODEL": from_table}, "Give that table as SERIES"),
        ({"SITES": bare}, "fitted to t_20240101, .* does not have. Choose .* CURVE_FIELDS"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            run("predict", **{**modelled, **change})
    assert run("crossvalidate", SITES=bare, SERIES=example["series"], MODEL=from_table)["RMSE"] > 0


def test_a_model_serves_another_year(modelled):
    sites = columns(modelled["SITES"])
    later = {name.replace("t_2024", "t_2025"): sites[name] for name in sites if name.startswith("t_")}
    layer = make_layer("Point", sites["geometry"], "EPSG:32626", elev=sites["elev"], **later)
    done = run("predict", **{**modelled, "SITES": layer}, SPACING=1e9)
    assert "has other times" in done.log
    assert_allclose(done.table()["t_20250722"], run("predict", **modelled, SPACING=1e9).table()["t_20240722"])


def test_other_times_follow_the_date_order_and_must_be_the_same_kind_of_curve(modelled):
    sites = columns(modelled["SITES"])

    def predict(*names, **options):
        fields = dict(zip(names, block(sites).T))
        layer = make_layer("Point", sites["geometry"], "EPSG:32626", elev=sites["elev"], **fields)
        return run("predict", **{**modelled, "SITES": layer}, SPACING=1e9, **options).table()

    assert "t_20250301" in predict("01.02.2025", "01.03.2025", DATE_ORDER="day_first")
    for names in (("d_1", "d_2"), ("rk_mean",)):
        with pytest.raises(QgsProcessingException, match="does not have"):
            predict(*names)


def test_repeated_points_can_be_summarised_as_they_are(rng):
    xy = np.tile(rng.uniform(0, 1e4, (3, 2)), (300, 1))
    names = ["a", "b", "c"] * 300
    values = rng.normal(size=900)
    days = np.repeat(np.arange("2024-01-01", "2024-10-27", dtype="datetime64[D]"), 3).astype(str)
    table = run("summarisecurves", SITES=point_layer(xy, code=names, date=days, temp=values), SITE_ID="code").table()
    assert_allclose(table["rk_max"][:3], values.reshape(300, 3).max(axis=0))


def test_block_means_are_length_weighted_and_surer_than_their_parts(modelled, kriged):
    rivers = run(
        "native:fieldcalculator",
        INPUT=modelled["NETWORK"],
        FIELD_NAME="zone",
        FIELD_TYPE=2,
        FORMULA="if(elev > 600, 'high', 'low')",
    ).layer()
    blocks = run("predictblocks", **{**modelled, "NETWORK": rivers}, REACH_GROUP_FIELD="zone").table()
    pieces = kriged.table()
    high = pieces["elev"] > 600
    row = list(blocks["zone"]).index("high")
    assert_allclose(block(blocks)[row], np.average(block(pieces)[high], 0, pieces["rk_length"][high]))
    assert blocks["rk_se"][row] < pieces["rk_se"][high].mean() / 3
    assert blocks["geometry"][row].length() == pytest.approx(blocks["rk_length"][row])


def test_simulation_from_a_model_alone_repeats(fork, tmp_path):
    tail_up = [{"kind": "tail_up", "family": "spherical", "sill": 4, "range": 900}]
    model = typed_model(tmp_path / "m.json", tail_up, response={"fields": ["t_1", "t_2"]})
    first, again = (
        run(
            "simulate", NETWORK=fork, MODEL=model, SPACING=500, MEAN=20, REPLICATES=600, SAVED=600, REPORT=TEMPORARY
        ).table()
        for _ in range(2)
    )
    assert_array_equal(block(first), block(again))
    assert block(first).shape == (5 * 600, 2)
    assert (block(first).mean(), block(first).var()) == pytest.approx((20, 4), abs=0.3)
    scalars = run("simulate", TARGETS=point_layer(np.eye(2)), MODEL=typed_model(tmp_path / "flat.json", PLANAR)).table()
    assert len(set(scalars["rk_mean"])) == 2


def test_risk_per_piece_adds_up_to_the_length_at_risk(modelled):
    done = run(
        "simulate",
        **modelled,
        SPACING=2000,
        THRESHOLD=18,
        DURATION=10,
        REPLICATES=40,
        SUMMARY=TEMPORARY,
        LENGTHS=TEMPORARY,
        REPORT=TEMPORARY,
    )
    risk = done.table("SUMMARY")
    assert (
        done["MEAN_LENGTH"]
        == pytest.approx(risk["rk_prob"] @ risk["rk_length"])
        == done.table("LENGTHS")["length"].mean()
    )
    assert risk["rk_prob"][risk["elev"].argmin()] > 0.9 > 0.1 > risk["rk_prob"][risk["elev"].argmax()]
    assert ((block(risk, "l_") < block(risk)) & (block(risk) < block(risk, "u_"))).all()
    assert "above 18 °C for at least 10 days" in done.text()


def test_summaries_by_hand():
    layer = point_layer(np.zeros((2, 2)), t_20200101=[1.0, None], t_20200102=[5.0, None], t_20200103=[3.0, None])
    table = run("summarisecurves", SITES=layer, THRESHOLD=2, REPORT=TEMPORARY).table()
    assert [table[f"rk_{name}"][0] for name in ("mean", "min", "max", "above", "below")] == [3.5, 1, 5, 2, 1]
    assert (list(table["rk_tmax"]), table["rk_tmin"][0]) == ([date(2020, 1, 2), None], date(2020, 1, 1))


def test_a_long_table_carries_errors_and_turns_back_into_curves(kriged):
    done = run("curvestotable", SITES=kriged["VALIDATION"], KEEP_GEOMETRY=True, REPORT=TEMPORARY)
    wide = kriged.table("VALIDATION")
    assert_array_equal(done.table()["std_error"], block(wide, "e_").ravel())
    back = run("preparecurves", SITES=done.layer(), TIME_FIELD="time", VALUE_FIELD="value").table()
    assert_array_equal(block(back), block(wide))
    assert "time" not in back
    assert columns(run("curvestotable", SITES=kriged["VALIDATION"]).layer())["geometry"][0].isNull()


def test_the_manual_s_model_file_predicts(basin, tmp_path):
    text = re.search(r"```json\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    (tmp_path / "typed.json").write_text(text, encoding="utf-16")
    rmse = run("crossvalidate", **basin, MODEL=tmp_path / "typed.json")["RMSE"]
    assert rmse < columns(basin["SITES"])["t_20240722"].std()
