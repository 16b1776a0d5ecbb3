"""How much of a run goes on styling and loading its result, with the curve explorer open. Run in QGIS itself."""

import gc
import os
import sys
import time

from common import ROOT, SHARED, WORK, has_shared, report, run_parts

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
sys.path.insert(0, str(ROOT / "scripts"))

MOST_SHARE = 0.2
DATA = {
    "delaware": {"VALUE_FIELD": "mean_temp_c"},
    "middlefork_2005": {"VALUE_FIELD": "temp_mean_c", "WEIGHT_FIELD": "h2oAreaKm2"},
}


def desktop():
    """QGIS with the plugin, and just enough of a main window for the explorer."""
    from qgis.core import QgsApplication
    from qgis.gui import QgsMapCanvas
    from qgis.PyQt.QtCore import QSize, pyqtSignal
    from qgis.PyQt.QtWidgets import QMainWindow

    from riverkrige import classFactory
    from riverkrige.ui.explorer.dock import CurveExplorer

    class Window(QMainWindow):
        currentLayerChanged = pyqtSignal(object)  # noqa: N815

        def mainWindow(self):
            return self

        def mapCanvas(self):
            return canvas

        def activeLayer(self):
            return None

        def iconSize(self, docked):
            return QSize(16, 16)

    application = QgsApplication([], True)
    application.initQgis()
    plugin = classFactory(None)
    plugin.initProcessing()
    canvas = QgsMapCanvas()
    explorer = CurveExplorer(Window())
    explorer.setFloating(True)
    explorer.show()
    return application, plugin, explorer, canvas


def timed_run(application, parameters):
    """Seconds of the whole run, of the styling within it, and of loading the result in the window's thread."""
    from qgis.core import QgsProcessingContext, QgsProcessingFeedback, QgsProcessingUtils, QgsProject

    from riverkrige.ui.finishing import Finish

    styling = []
    originals = {name: getattr(Finish, name) for name in ("store", "prepare")}

    def clocked(method):
        def call(*arguments):
            start = time.perf_counter()
            method(*arguments)
            styling.append(time.perf_counter() - start)

        return call

    for name, method in originals.items():
        setattr(Finish, name, clocked(method))
    context = QgsProcessingContext()
    algorithm = application.processingRegistry().createAlgorithmById("riverkrige:krigecurves")
    start = time.perf_counter()
    results, succeeded = algorithm.run(parameters, context, QgsProcessingFeedback())
    finished = time.perf_counter()
    assert succeeded
    for name, method in originals.items():
        setattr(Finish, name, method)
    layer = QgsProcessingUtils.mapLayerFromString(results["OUTPUT"], context)
    QgsProject.instance().addMapLayer(context.temporaryLayerStore().takeMapLayer(layer))
    context.layerToLoadOnCompletionDetails(results["OUTPUT"]).postProcessor().postProcessLayer(layer, context, None)
    application.processEvents()
    loaded = time.perf_counter()
    QgsProject.instance().clear()
    # `store` calls `prepare`, so the longer of them is the whole.
    return finished - start, max(styling), loaded - finished


def styling():
    if not has_shared("Styling and loading"):
        return
    application, plugin, explorer, canvas = desktop()
    from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject
    from qgis.PyQt import sip

    for name, options in DATA.items():
        folder = SHARED / "data" / name
        inputs = {
            "NETWORK": f"{folder}/basin.gpkg|layername=rivers",
            "SITES": f"{folder}/basin.gpkg|layername=sites",
            "SERIES": str(folder / "series.csv"),
        }
        for kind, destination in (("in memory", "memory:"), ("as a GeoPackage", str(WORK / f"{name}.gpkg"))):
            output = QgsProcessingOutputLayerDefinition(destination, QgsProject.instance())
            parameters = {**inputs, **options, "OUTPUT": output, "REPORT": str(WORK / "report.html")}
            whole, styled, loaded = timed_run(application, parameters)
            share = (styled + loaded) / (whole - styled)
            measured = f"{share:.0%} of {whole - styled:.1f} s; the window waits {loaded:.2f} s"
            report(f"Styling and loading `{name}` {kind}", measured, f"{MOST_SHARE:.0%}", share < MOST_SHARE)
    explorer.shut_down()
    for widget in (explorer.parent(), canvas):
        sip.delete(widget)
    plugin.unload()
    gc.collect()
    application.exitQgis()


if __name__ == "__main__":
    run_parts(styling)
