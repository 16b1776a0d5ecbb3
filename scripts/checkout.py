"""Starts QGIS with this checkout as its plugin, for the scripts that write files from the algorithms."""

import gc
import importlib.util
import os
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


@contextmanager
def running_qgis():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    application.initQgis()
    spec = importlib.util.spec_from_file_location("riverkrige", ROOT / "__init__.py")
    package = sys.modules["riverkrige"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(package)
    plugin = package.classFactory(None)
    plugin.initProcessing()
    try:
        yield application.processingRegistry().providerById("riverkrige")
    finally:
        plugin.unload()
        gc.collect()
        application.exitQgis()
