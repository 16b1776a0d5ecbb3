"""The numbers of SSN2 0.4.0 on its own example, through the algorithms."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from riverkrige.algorithms.shared.inputs.model import HELD
from support.layers import run, typed_model

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture(scope="module")
def reference(shared):
    return json.loads((shared / "reference" / "ssn2_middlefork04.json").read_text())


@pytest.fixture(scope="module")
def folder(shared):
    return shared / "data" / "middlefork04" / "MiddleFork04.ssn"


@pytest.fixture(scope="module")
def river(folder):
    return {"NETWORK": folder / "edges.gpkg", "SITES": folder / "sites.gpkg"}


@pytest.fixture(scope="module")
def problem(river, reference):
    return {
        **river,
        "WEIGHT_FIELD": "h2oAreaKm2",
        "CURVE_FIELDS": reference["response"],
        "COVARIATES": reference["drift"],
    }


def fit(problem, families, **options):
    chosen = {kind.upper(): families.get(kind, "none") for kind in ("tail_up", "tail_down", "euclidean")}
    return run("fitmodel", **problem, DRIFT="linear", **chosen, **options)


def assert_matches(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("number", range(24))
def test_fixed_covariances(reference, folder, river, problem, tmp_path, number):
    case = reference["fixed"][number]
    parts = {part["kind"]: part for part in case["covariance"]}
    held = {name: parts.get(key.split(".")[0], {}).get(key.split(".")[1]) for name, key in HELD.items()}
    for method in ("reml", "ml"):
        fitted = fit(
            problem,
            {kind: part.get("family") for kind, part in parts.items()},
            METHOD=method,
            EFFECTS=TEMPORARY,
            **held,
        )
        assert_matches(fitted["MINUS_2_LOGLIK"], case[f"minus_2_{method}"])
    effects = fitted.table("EFFECTS")
    assert_matches([effects["estimate"], effects["std_error"]], [case["coefficients"], case["coefficient_se"]])

    recipe = {
        "response": {"fields": [reference["response"]]},
        "weight_field": "h2oAreaKm2",
        "drift": reference["drift"],
    }
    river = {**river, "MODEL": typed_model(tmp_path / "model.json", case["covariance"], **recipe)}
    predicted = run("predict", **river, TARGETS=folder / "pred1km.gpkg").table()
    left_out = run("crossvalidate", **river).table()
    assert (list(predicted["pid"]), list(left_out["pid"])) == (reference["pred1km_pid"], reference["site_pid"])
    assert_matches([predicted["rk_mean"], predicted["rk_se"]], [case["pred1km"], case["pred1km_se"]])
    assert_matches([left_out["rk_mean"], left_out["rk_se"]], [case["left_out"], case["left_out_se"]])
    mean = run("predictblocks", **river, TARGETS=folder / "CapeHorn.gpkg").table()
    assert_matches([*mean["rk_mean"], *mean["rk_se"]], [case["capehorn_mean"], case["capehorn_mean_se"]])


@pytest.mark.parametrize("number", range(10))
def test_optima_are_reached_or_bettered(reference, problem, number):
    case = reference["fitted"][number]
    assert fit(problem, case["families"], METHOD=case["method"])["MINUS_2_LOGLIK"] <= case["minus_2_loglik"] + 1e-6


def test_distances(reference, river):
    table = run("streamdistances", **river).table()
    found = np.zeros((46, 46))
    first = table["from_id"].astype(int)
    second = table["to_id"].astype(int)
    found[first, second] = table["from_down"]
    found[second, first] = table["to_down"]
    for network in reference["networks"]:
        assert_matches(found[np.ix_(network["pid"], network["pid"])], network["to_junction"])
    assert np.isnan(found[1, 45])


def test_torgegram(reference, problem):
    table = run("variogram", **problem, BINS=10, CUTOFF=15_000).table()
    for kind, theirs in (("fcsd", "flowcon"), ("fusd", "flowuncon"), ("straight", "euclid")):
        for name, expected in reference["torgegram"][theirs].items():
            assert_matches(table[name][table["kind"] == kind], expected)
