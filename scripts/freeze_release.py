"""Record what a release promises, for tests/plugin/test_promises.py. Run it on the oldest supported QGIS.

Usage: scripts/freeze_release.py CHECKOUT FOLDER, with that release's own code and a new folder of tests/releases/.
"""

import json
import sys
from pathlib import Path

import checkout
import numpy as np

TESTS = checkout.ROOT / "tests"
PACKAGE = "{}/saved.gpkg|layername="
RAW = {"NETWORK": PACKAGE + "rivers", "SITES": PACKAGE + "sites", "SERIES": PACKAGE + "series"}
CURVES = {"SITES": PACKAGE + "curves"}
PREPARED = {"NETWORK": PACKAGE + "network", **CURVES}
MODELLED = {**PREPARED, "MODEL": "{}/model.json"}
COARSE = {"SPACING": 4000}
WATER = {"WATER": PACKAGE + "water", "CELL_SIZE": 3000}
SKEWED = {"VALUE_FIELD": "bacteria"}
# The numbers of the first two are promised as well, since they come from a saved model.
CALLS = [
    ("predict", {**MODELLED, "TARGETS": PACKAGE + "targets"}),
    ("predict", {**RAW, **SKEWED, "MODEL": "{}/log_model.json", "TARGETS": PACKAGE + "targets"}),
    ("krigecurves", {**RAW, **COARSE, "VALUE_FIELD": "temperature", "WEIGHT_FIELD": "area", "COVARIATES": "elev"}),
    ("krigecurves", {**RAW, **COARSE, **SKEWED}),
    ("krigecurves", {**RAW, **COARSE, **SKEWED, "TRANSFORM": "log"}),
    ("krigecurves", {**PREPARED, **COARSE, "CURVE_FIELDS": "elev"}),
    ("krigewater", {**WATER, **CURVES}),
    ("krigewater", {**WATER, **SKEWED, "SITES": RAW["SITES"], "SERIES": RAW["SERIES"]}),
    ("preparenetwork", {"NETWORK": RAW["NETWORK"], "WEIGHT_FIELD": "area"}),
    ("preparecurves", {"SITES": RAW["SITES"], "SERIES": RAW["SERIES"], "VALUE_FIELD": "temperature"}),
    ("preparedensities", CURVES),
    ("snapsites", PREPARED),
    ("maketargets", {"NETWORK": PREPARED["NETWORK"], **COARSE}),
    ("streamdistances", PREPARED),
    ("variogram", PREPARED),
    ("fitmodel", PREPARED),
    ("crossvalidate", MODELLED),
    ("predictblocks", {**MODELLED, **COARSE}),
    ("proposesites", {**MODELLED, **COARSE, "COUNT": 2}),
    ("simulate", {**MODELLED, **COARSE, "THRESHOLD": 12}),
    ("clustercurves", CURVES),
    ("comparegroups", {**CURVES, "GROUP_FIELD": "bank"}),
    ("curvestotable", CURVES),
    ("hotspots", PREPARED),
    ("principalcomponents", CURVES),
    ("summarisecurves", {**CURVES, "THRESHOLD": 12}),
]


def invented_layers():
    """A river of 15 reaches with 30 sites, and half a year of monthly readings."""
    from support.layers import make_layer, point_layer

    rng = np.random.default_rng(0)
    reach = np.arange(1, 16)
    level = np.floor(np.log2(reach))
    top = np.c_[5e5 + 16e3 * ((reach + 0.5) / 2**level - 1.5), 5e6 + 3e3 * (level + 1)]
    foot = np.r_[[[5e5, 5e6]], top[reach[1:] // 2 - 1]]
    lines = [f"LineString ({a} {b}, {c} {d})" for (a, b), (c, d) in zip(top, foot)]
    xy = np.r_[foot + 0.3 * (top - foot), foot + 0.8 * (top - foot)]
    middles = (top + foot)[::3] / 2
    names = [f"S{number}" for number in range(1, 31)]
    elev = (xy[:, 1] - 5e6) / 20 + rng.normal(0, 20, 30)
    wander = np.sin(xy[:, :1] / 3e3 + np.arange(6) / 3) + rng.normal(0, 0.2, (30, 6))
    temperature = 8 + 2 * np.arange(6) - elev[:, None] / 200 + wander
    shore = "Polygon ((490000 4999000, 510000 4999000, 510000 5013000, 490000 5013000, 490000 4999000))"
    readings = {
        "site_id": np.repeat(names, 6),
        "date": [f"2020-0{month}-01" for month in range(1, 7)] * 30,
        "temperature": temperature.ravel().round(2),
        "bacteria": np.exp(4 + 2 * wander).ravel().round(1),
    }
    return {
        "rivers": make_layer("LineString", lines, area=2 ** (4 - level) - 1, elev=150 * level + 75),
        "sites": point_layer(xy, site_id=names, elev=elev.round(), bank=["left", "right"] * 15),
        "targets": point_layer(middles, elev=(middles[:, 1] - 5e6) / 20),
        "series": make_layer("None", [None] * 180, **readings),
        "water": make_layer("Polygon", [shore]),
    }


def save_files(folder):
    """The inputs, and what the release makes of them for its users to keep."""
    from support.layers import run, table_uri

    def filled(parameters):
        return {key: value.format(folder) for key, value in parameters.items()}

    package = folder / "saved.gpkg"
    for name, layer in invented_layers().items():
        run("native:extractbyexpression", INPUT=layer, EXPRESSION="true", OUTPUT=table_uri(package, name))
    raw = filled(RAW)
    run("preparenetwork", NETWORK=raw["NETWORK"], WEIGHT_FIELD="area", OUTPUT=table_uri(package, "network"))
    records = {"SITES": raw["SITES"], "SERIES": raw["SERIES"], "VALUE_FIELD": "temperature"}
    run("preparecurves", **records, OUTPUT=table_uri(package, "curves"))
    run("fitmodel", **filled(PREPARED), COVARIATES="elev", MODEL=folder / "model.json")
    run("fitmodel", **raw, **SKEWED, WEIGHT_FIELD="area", TRANSFORM="log", MODEL=folder / "log_model.json")


def save_graphical_model(folder):
    """A user's model, which like the designer's spells out the defaults of its day."""
    from make_models import Builder

    built = Builder("Saved", "A model that a user made.")
    built.step("river", "preparenetwork", ("NETWORK", "WEIGHT_FIELD"))
    built.step("curves", "preparecurves", ("SITES", "SERIES", "VALUE_FIELD"))
    links = {"NETWORK": ("river", "OUTPUT"), "SITES": ("curves", "OUTPUT")}
    built.step("model", "fitmodel", ("COVARIATES",), links)
    built.step("map", "predict", ("TARGETS",), {**links, "MODEL": ("model", "MODEL")}, {"OUTPUT": "Map"})
    built.step("direct", "krigecurves", ("TARGETS",), links, {"OUTPUT": "Direct"})
    built.model.updateDestinationParameters()
    if not built.model.toFile(str(folder / "saved.model3")):
        raise OSError("The graphical model could not be written")


def freeze(provider, folder):
    from support.releases import describe_algorithm, describe_core, numbers_of, replay

    save_files(folder)
    save_graphical_model(folder)
    calls = []
    for name, parameters in CALLS:
        call = {"algorithm": name, "with": parameters}
        tables = replay(call, folder, provider)[1]
        call["fields"] = {sink: [field for field in table if field != "geometry"] for sink, table in tables.items()}
        if name == "predict":
            call["numbers"] = numbers_of(tables["OUTPUT"])
        calls.append(call)
    algorithms = {algorithm.name(): describe_algorithm(algorithm) for algorithm in provider.algorithms()}
    for name, entries in {"algorithms": algorithms, "core": describe_core()}.items():
        lines = [f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in sorted(entries.items())]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    (folder / "calls.json").write_text("[\n" + ",\n".join(map(json.dumps, calls)) + "\n]\n", encoding="utf-8")


if __name__ == "__main__":
    checkout.ROOT, destination = (Path(argument).resolve() for argument in sys.argv[1:])
    destination.mkdir(parents=True)
    sys.path.insert(0, str(TESTS))
    with checkout.running_qgis() as riverkrige:
        from qgis.analysis import QgsNativeAlgorithms
        from qgis.core import QgsApplication
        from qgis.PyQt import sip

        from support.layers import CONTEXTS

        QgsApplication.processingRegistry().addProvider(QgsNativeAlgorithms())
        try:
            freeze(riverkrige, destination)
        finally:
            for context in CONTEXTS:
                sip.delete(context)
