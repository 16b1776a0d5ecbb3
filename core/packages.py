"""The command that installs a missing package for the Python that is running."""

from __future__ import annotations

import sys
import sysconfig
from importlib import metadata
from pathlib import Path

PACKAGES = {name: name for name in ("numpy", "scipy", "shapely", "networkx", "matplotlib")}
PACKAGES.update(dict.fromkeys(("skfda", "fdasrsf", "multimethod"), "scikit-fda"))


def _interpreter() -> Path:
    """Inside QGIS, `sys.executable` can be QGIS itself."""
    prefix = Path(sys.prefix)
    version = f"python{sys.version_info[0]}.{sys.version_info[1]}"
    running = Path(sys.executable or "")
    likely = [
        prefix / "python.exe",
        prefix / "bin" / version,
        prefix / "bin" / "python3",
        running.with_name(version) if running.name else prefix,
    ]
    return (
        running
        if running.name.lower().startswith("python")
        else next((path for path in likely if path.is_file()), Path("python3"))
    )


def fda_requirements() -> list[str]:
    """scikit-fda with the pins that it needs, and one that keeps the numpy that QGIS was built for."""
    try:
        old_numpy = metadata.version("numpy").startswith("1.")
    except metadata.PackageNotFoundError:
        old_numpy = False
    pins = ["numpy<2", "multimethod==1.12", "fdasrsf==2.6.1"] if old_numpy else ["multimethod<2.1"]
    return ["scikit-fda==0.10.1", *pins]


def advice_for(error: ModuleNotFoundError) -> str:
    """What to tell a user who lacks a package. An error about any other module is raised again."""
    package = PACKAGES.get((error.name or "").split(".")[0])
    if package is None:
        raise error
    if package == "scikit-fda" and sys.version_info < (3, 10):
        return "This needs scikit-fda, which needs Python 3.10 or later. Update QGIS."
    managed = sys.prefix == sys.base_prefix and (Path(sysconfig.get_path("stdlib")) / "EXTERNALLY-MANAGED").exists()
    debian = Path("/etc/debian_version").exists()
    if package != "scikit-fda" and debian and sys.prefix == "/usr":
        command = f"sudo apt install python3-{package}"
    else:
        wanted = " ".join(f'"{name}"' for name in (fda_requirements() if package == "scikit-fda" else [package]))
        flags = " --user" * (sys.prefix == sys.base_prefix) + " --break-system-packages" * managed
        command = f'"{_interpreter()}" -m pip install{flags} {wanted}'
    where = "the OSGeo4W Shell" if sys.platform == "win32" else "a terminal"
    return f"This needs the Python package {package}. Run this in {where}, then restart QGIS:\n{command}"
