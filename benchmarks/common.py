"""What the benchmarks share: the checkout as `riverkrige`, timed qgis_process runs, and a table of results."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
WORK = Path(tempfile.mkdtemp(prefix="riverkrige-"))
atexit.register(shutil.rmtree, WORK)

_PLUGINS = WORK / "profiles" / "default" / "python" / "plugins"
_PLUGINS.mkdir(parents=True)
(_PLUGINS / "riverkrige").symlink_to(ROOT)
sys.path.insert(0, str(_PLUGINS))


@dataclass(frozen=True)
class Cost:
    seconds: float
    gigabytes: float


def measure(command):
    """Wall time and peak memory of a program."""
    environment = {**os.environ, "QGIS_CUSTOM_CONFIG_PATH": str(WORK), "QT_QPA_PLATFORM": "offscreen"}
    with (WORK / "log").open("w") as log, (WORK / "cost").open("w") as cost:
        # A child inherits its parent's peak memory, so a small fresh Python starts the program and reports on it.
        reporter = (
            "import os, subprocess, sys; p = subprocess.Popen(sys.argv[1:], stdout=2); "
            "print(*os.wait4(p.pid, 0)[1:], sep='|')"
        )
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-S", "-c", reporter, *map(str, command)],
            env=environment,
            stdout=cost,
            stderr=log,
            check=True,
        )
        seconds = time.perf_counter() - start
    status, usage = (WORK / "cost").read_text().split("|")
    if int(status):
        sys.exit((WORK / "log").read_text())
    return Cost(seconds, int(usage.split("ru_maxrss=")[1].split(",")[0]) * 1024 / 1e9)


def process(algorithm, repeats=1, **parameters):
    """The quickest of some runs through qgis_process."""
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    if not (WORK / "profiles" / "default" / "QGIS").exists():
        measure([program, "plugins", "enable", "riverkrige"])
    name = algorithm if ":" in algorithm else f"riverkrige:{algorithm}"
    command = [program, "run", name, "--", *(f"{key}={value}" for key, value in parameters.items())]
    return min((measure(command) for _ in range(repeats)), key=lambda cost: cost.seconds)


def copy(layer, repeats=3):
    """The yardstick: QGIS saving the same layer."""
    return process("native:savefeatures", repeats, INPUT=layer, OUTPUT=WORK / "copy.gpkg")


def report(work, measured, target, met):
    print(f"| {work} | {measured} | {target} | {'met' if met else 'MISSED'} |", flush=True)


def report_ratio(work, cost, yardstick, most, gigabytes=None):
    ratio = cost.seconds / yardstick.seconds
    measured = f"{ratio:.1f} × copy ({cost.seconds:.1f} s)"
    target = f"{most} ×"
    if gigabytes:
        measured = f"{measured}, {cost.gigabytes:.2f} GB"
        target = f"{target}, {gigabytes} GB"
    report(work, measured, target, ratio <= most and cost.gigabytes < (gigabytes or float("inf")))


def has_shared(work):
    if not (SHARED / "data").is_dir():
        print(f"| {work} | skipped: needs the real data in ../shared | | |")
    return (SHARED / "data").is_dir()


def middle_fork():
    folder = SHARED / "data" / "middlefork_2005"
    layers = {name: f"{folder}/basin.gpkg|layername={name}" for name in ("rivers", "sites", "targets")}
    return layers, {"SERIES": folder / "series.csv", "VALUE_FIELD": "temp_mean_c"}


def run_parts(*parts):
    """Run those named on the command line, or all, as one table."""
    print("| Work | Measured | Target | |\n|---|---|---|---|")
    for part in parts:
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
