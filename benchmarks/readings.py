"""Reading large tables: time against QGIS saving the same file, and peak memory.

READINGS_ROWS sets the number of rows, for a quick try or to try the limit.
"""

import json
import os

import numpy as np
from common import WORK, copy, process, report, report_ratio, run_parts

ROWS = int(os.environ.get("READINGS_ROWS", 5_000_000))
SITES = 100
MOST_TIMES_COPY = 3
MOST_GIGABYTES = 1.0
UNUSED_COLUMNS = 12


def _sites():
    features = [
        {
            "type": "Feature",
            "properties": {"site_id": f"S{site}"},
            "geometry": {"type": "Point", "coordinates": [8 + site / 100, 47]},
        }
        for site in range(SITES)
    ]
    path = WORK / "sites.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def _table(name, own_clocks=False, unused=0):
    """Loggers that read every quarter of an hour. With their `own_clocks`, hardly a time or a value repeats."""
    rng = np.random.default_rng(1)
    steps = np.arange(ROWS // SITES)
    path = WORK / name
    with path.open("w") as table:
        table.write(",".join(["site_id", "time", "temp", *(f"note_{column}" for column in range(unused))]) + "\n")
        for site in range(SITES):
            times = np.datetime64("2020-01-01T00:00:00") + 900 * steps + 7 * site * own_clocks
            values = 12 + 6 * np.sin(steps / 5578) + np.sin(steps / 15.3) + rng.normal(0, 0.2, len(steps))
            cells = zip(steps.tolist(), times.astype(str).tolist(), values.round(7 if own_clocks else 2).tolist())
            table.writelines(
                f"S{site},{time},{value}{f',checked {site} {step}' * unused}\n" for step, time, value in cells
            )
    return path


def _curves(work, table):
    cost = process("preparecurves", SITES=_sites(), SERIES=table, STEP="1 week", OUTPUT=WORK / "curves.gpkg")
    yardstick = copy(table, repeats=1)
    report_ratio(f"{ROWS:,} rows to curves, {work}", cost, yardstick, MOST_TIMES_COPY, MOST_GIGABYTES)
    return yardstick


def loggers():
    table = _table("loggers.csv")
    yardstick = _curves("CSV", table)
    cost = process("importreadings", INPUT=table, SCREEN=True, OUTPUT=WORK / "tidy.gpkg")
    report_ratio(f"{ROWS:,} rows imported and screened", cost, yardstick, MOST_TIMES_COPY, MOST_GIGABYTES)
    _curves("GeoPackage", WORK / "tidy.gpkg")


def own_clocks():
    _curves("no time or value repeated", _table("own_clocks.csv", own_clocks=True))


def unused_columns():
    _curves(f"{UNUSED_COLUMNS} unused columns", _table("wide.csv", unused=UNUSED_COLUMNS))


def memory():
    """Without the yardstick, which takes longer than the work."""
    table = _table("memory.csv", own_clocks=True)
    cost = process("preparecurves", SITES=_sites(), SERIES=table, STEP="1 week", OUTPUT=WORK / "curves.gpkg")
    most = MOST_GIGABYTES * max(ROWS / 5_000_000, 1)
    measured = f"{cost.gigabytes:.2f} GB ({cost.seconds:.0f} s)"
    report(f"{ROWS:,} rows to curves, peak memory", measured, f"{most:g} GB", cost.gigabytes < most)


run_parts(loggers, own_clocks, unused_columns, memory)
