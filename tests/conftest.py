"""Makes the checkout importable as `riverkrige`, whatever its folder is called."""

import atexit
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

# A link on sys.path, rather than an alias in sys.modules, so that worker processes find the package too.
_folder = tempfile.mkdtemp()
atexit.register(shutil.rmtree, _folder)
Path(_folder, "riverkrige").symlink_to(Path(__file__).resolve().parents[1], target_is_directory=True)
sys.path.insert(0, _folder)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def shared():
    """Real data and SSN2's numbers. They belong to others, so they live beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("needs the real data in ../shared, which are not part of this repository")
    return folder
