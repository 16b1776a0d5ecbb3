"""One session in real QGIS desktop. Set RIVERKRIGE_SCREENSHOTS to a new folder to keep its screenshots."""

import csv
import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from support.layers import ROOT, plugins_folder

# The news feed and the version check would go to the network.
SETTINGS = r"""
[core]
NewsFeed\httpsfeedqgisorg\disabled=true
[app]
news-feed\items\httpsfeedqgisorg\disabled=true
[qgis]
checkVersion=false
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = Path(os.environ.get("RIVERKRIGE_SCREENSHOTS") or tmp_path_factory.mktemp("screenshots"))
    folder.mkdir(exist_ok=True)
    return folder


@pytest.fixture(scope="module")
def seen(folder, tmp_path_factory):
    if not shutil.which("xvfb-run"):
        pytest.skip("needs Xvfb")
    profile = tmp_path_factory.mktemp("desktop")
    (plugins_folder(profile) / "riverkrige").symlink_to(ROOT)
    (profile / "global.ini").write_text(SETTINGS)
    environment = {
        key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "QGIS_CUSTOM_CONFIG_PATH")
    }
    environment.update(QT_QPA_PLATFORM="xcb", RIVERKRIGE_SCREENSHOTS=str(folder))
    options = [
        "--nologo",
        "--noversioncheck",
        "--profiles-path",
        profile,
        "--globalsettingsfile",
        profile / "global.ini",
    ]
    program = [
        shutil.which("qgis.bin") or "qgis",
        *options,
        "--code",
        ROOT / "tests" / "support" / "desktop_session.py",
    ]
    done = subprocess.run(
        ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", "timeout", "400", *program],
        env=environment,
        cwd=profile,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "seen.json").read_text())


def test_nothing_raised_an_error(seen):
    assert not seen["errors"], "\n".join(seen["errors"])


def test_one_click_gives_an_animated_river_with_a_cursor(seen):
    assert (seen["played"], seen["frames_differ"], seen["cursor_moved"]) == (True, True, 27 * 7)


def test_the_explorer_overlays_pairs_profiles_and_exports(seen, folder):
    assert (seen["paired"], seen["overlaid"]) == ([True, False], 2)
    assert seen["profile_km"] == pytest.approx([seen["source_km"], 0], abs=0.2)
    assert seen["dark_lightness"] < 100
    assert (folder / "export.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (folder / "export.svg").read_text()
    with (folder / "export.csv").open() as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) == 3 * 52
    assert all(
        float(row["lower"]) < float(row["value"]) < float(row["upper"]) for row in rows if row["kind"] == "predicted"
    )


def test_dialogs_batches_and_the_designer(seen):
    assert seen["loaded"] == [["Predicted curves", "graduatedSymbol"], ["Validation", "graduatedSymbol"]]
    assert seen["batch"] == ["t_20240101.gpkg", "t_20240722.gpkg"]
    assert (seen["dialogs"], seen["designer"]) == (len(list((ROOT / "algorithms").glob("[a-z]*.py"))) + 3, [3, 3, 3])


def test_the_explorer_survives_removal_a_new_project_and_a_reload(seen):
    assert seen["after_removal"]
    assert "Add a layer" in seen["after_clearing"]
    assert (seen["after_reload"], seen["after_unload"]) == ([1, 1], [0, True])
