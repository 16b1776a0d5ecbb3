"""The three ways to install, each away from the checkout."""

import configparser
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support.layers import ROOT, plugins_folder, process_run, qgis_process


def call(*command, **options):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), env=environment, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    path = tmp_path_factory.mktemp("dist") / "riverkrige.zip"
    call(sys.executable, ROOT / "scripts" / "package", path)
    return path


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as a git repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("source") / "repository"
    shutil.copytree(ROOT, folder, ignore=shutil.ignore_patterns(".git", "build", "dist", "__pycache__", ".*_cache"))
    for arguments in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-m", "Snapshot"],
    ):
        call("git", *arguments, cwd=folder)
    return folder


def assert_main_job_runs(profile, folder_name, basin):
    qgis_process(profile, "plugins", "enable", folder_name)
    results = process_run(
        profile, "krigecurves", **basin, OUTPUT=profile / "river.gpkg", REPORT=profile / "report.html"
    )
    assert results["RMSE"] < 1.5


def test_the_zip_meets_the_repository_s_rules(archive, tmp_path):
    with zipfile.ZipFile(archive) as opened:
        names = opened.namelist()
        opened.extractall(tmp_path)
    assert archive.stat().st_size < 25_000_000
    assert {"riverkrige/__init__.py", "riverkrige/metadata.txt", "riverkrige/LICENSE"} < set(names)
    assert not [
        name
        for name in names
        if not name.startswith("riverkrige/") or re.search(r"/\.|\\|__pycache__|/tests/|\.(pyc|sh|so)$", name)
    ]
    parser = configparser.ConfigParser()
    parser.read(tmp_path / "riverkrige" / "metadata.txt", encoding="utf-8")
    general = dict(parser["general"])
    assert all(
        general[key] for key in ("name", "description", "about", "author", "email", "tracker", "repository", "homepage")
    )
    assert (general["qgisminimumversion"], general["qgismaximumversion"], general["hasprocessingprovider"]) == (
        "3.22",
        "4.99",
        "yes",
    )
    assert f"riverkrige/{general['icon']}" in names
    assert f'version = "{general["version"]}"' in (ROOT / "pyproject.toml").read_text()
    call(sys.executable, "-m", "bandit", "--quiet", "--ignore-nosec", "--recursive", tmp_path)


def test_the_zip_in_a_new_profile(archive, basin, tmp_path):
    shutil.unpack_archive(archive, plugins_folder(tmp_path))
    assert_main_job_runs(tmp_path, "riverkrige", basin)


def test_a_clone_under_any_name(repository, basin, tmp_path):
    call("git", "clone", repository, plugins_folder(tmp_path) / "river-krige-main")
    assert_main_job_runs(tmp_path, "river-krige-main", basin)


def test_pip_gives_the_core_without_qgis_and_the_manual_s_example_runs(repository, tmp_path):
    call(sys.executable, "-m", "venv", tmp_path / "venv")
    python = tmp_path / "venv" / "bin" / "python"
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(encoding="utf-8"), re.DOTALL)[1]
    check = (
        "import importlib.util as u, pkgutil, riverkrige.core as c; assert not u.find_spec('qgis'); "
        "print(len(list(pkgutil.walk_packages(c.__path__, 'riverkrige.core.'))))"
    )
    call(python, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, repository)
    for source in (*tmp_path.glob("riverkrige-*.whl"), f"git+{repository.as_uri()}"):
        call(python, "-m", "pip", "install", source)
        assert re.match(r"0\.\d+ \(\d+, 12\)", call(python, "-c", example, cwd=tmp_path))
        assert int(call(python, "-c", check, cwd=tmp_path)) == len(list((ROOT / "core").rglob("*.py"))) - 1
        call(python, "-m", "pip", "uninstall", "--yes", "riverkrige")


def test_the_manual_s_commands_run(tmp_path):
    profile = tmp_path / "profile"
    (plugins_folder(profile) / "riverkrige").symlink_to(ROOT)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "qgis_process.md").read_text(encoding="utf-8"), re.DOTALL)
    settings = f'source "{ROOT}/scripts/common.sh"; export QGIS_CUSTOM_CONFIG_PATH="{profile}"\n'
    call("bash", "-ec", settings + "\n".join(blocks), cwd=tmp_path)
    assert {"river.gpkg", "report.html", "risk.gpkg", "mapped.gpkg"} < {path.name for path in tmp_path.iterdir()}


def test_the_demo(tmp_path):
    printed = call(ROOT / "scripts" / "demo", tmp_path)
    assert all(
        f"{tmp_path / name}" in printed and (tmp_path / name).stat().st_size > 100_000
        for name in ("river.gpkg", "report.html")
    )
