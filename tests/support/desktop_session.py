"""Runs inside QGIS desktop: uses the plugin as a newcomer would, and saves screenshots and what it saw."""

import json
import os
import sys
import traceback
from pathlib import Path

import processing
import qgis.utils
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDockWidget, QMenu

FOLDER = Path(os.environ["RIVERKRIGE_SCREENSHOTS"])
iface = qgis.utils.iface
project = QgsProject.instance()
seen = {"errors": []}
window = iface.mainWindow()
canvas = iface.mapCanvas()


def settle():
    QTest.qWait(500)
    while canvas.isDrawing():
        QTest.qWait(50)
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def shoot(name, widget=window):
    settle()
    image = widget.grab().toImage()
    image.save(str(FOLDER / f"{name}.png"))
    return image


def click(feature, modifier=Qt.KeyboardModifier.NoModifier):
    line = feature.geometry()
    pixel = canvas.getCoordinateTransform().transform(line.interpolate(line.length() / 2).asPoint())
    QTest.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, modifier, QPoint(round(pixel.x()), round(pixel.y())))
    settle()


def run_dialog(dialog):
    dialog.runButton().click()
    while not dialog.runButton().isEnabled():
        QTest.qWait(100)


def the_example(desktop):
    desktop.example.trigger()
    controller = canvas.temporalController()
    dock = desktop.explorer
    river = iface.activeLayer()
    QTest.qWait(2000)
    seen["played"] = controller.currentFrameNumber() > 0
    controller.pause()
    frames = []
    for frame in (2, 29):
        controller.setCurrentFrameNumber(frame)
        frames.append((shoot(f"map_{frame}", canvas), dock.chart.view.cursor))
    seen["frames_differ"] = frames[0][0] != frames[1][0]
    seen["cursor_moved"] = frames[1][1] - frames[0][1]
    seen["paired"] = [series.predicted for series in dock.chart.view.groups[0]]
    source = max(river.getFeatures(), key=lambda piece: piece["rk_updist"])
    click(source, Qt.KeyboardModifier.ShiftModifier)
    seen["overlaid"] = len(dock.chart.view.groups)
    shoot("example")
    for ending in ("png", "svg", "csv"):
        dock.chart.export(FOLDER / f"export.{ending}")

    river.selectByIds([source.id()])
    dock.mode.setCurrentIndex(1)
    shoot("profile", dock)
    seen["profile_km"] = [float(dock.chart.view.groups[0][0].x[end]) for end in (0, -1)]
    seen["source_km"] = source["rk_updist"] / 1000
    dock.mode.setCurrentIndex(0)


def the_dialogs(desktop):
    layers = {
        "NETWORK": project.mapLayersByName("Example river (°C)")[0],
        "SITES": project.mapLayersByName("Example sites")[0],
    }
    dialog = processing.createAlgorithmDialog("riverkrige:krigecurves", layers)
    dialog.resize(950, 850)
    dialog.show()
    shoot("dialog", dialog)
    before = set(project.mapLayers())
    run_dialog(dialog)
    seen["loaded"] = sorted(
        (layer.name(), layer.renderer().type()) for key, layer in project.mapLayers().items() if key not in before
    )
    shoot("dialog_log", dialog)
    dialog.close()

    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    batch = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById("riverkrige:krigecurves"), window
    )
    batch.show()
    rows = [
        {**layers, "CURVE_FIELDS": [field], "OUTPUT": str(FOLDER / f"{field}.gpkg")}
        for field in ("t_20240101", "t_20240722")
    ]
    run_batch(batch, rows)
    seen["batch"] = sorted(path.name for path in FOLDER.glob("t_*.gpkg"))
    shoot("batch", batch)
    batch.close()

    seen["dialogs"] = 0
    for algorithm in QgsApplication.processingRegistry().providerById("riverkrige").algorithms():
        dialog = processing.createAlgorithmDialog(algorithm.id())
        dialog.show()
        dialog.close()
        seen["dialogs"] += 1
    seen["designer"] = []
    for path in sorted(Path(sys.modules["riverkrige"].__file__).parent.glob("processing_provider/models/*.model3")):
        designer = desktop.open_in_designer(path)
        designer.resize(1350, 800)
        shoot(path.stem, designer)
        seen["designer"].append(len(designer.model().childAlgorithms()))
        designer.setDirty(False)
        designer.close()


def run_batch(batch, rows):
    panel = batch.mainWidget()
    context = processing.tools.dataobjects.createContext()
    while panel.batchRowCount() < len(rows):
        panel.addRow()
    for index, row in enumerate(rows):
        for name, value in row.items():
            column = panel.parameter_to_column[name]
            if name == "OUTPUT":
                panel.tblParameters.cellWidget(index + 1, column).setValue(value)
            else:
                panel.wrappers[index][column].setParameterValue(value, context)
    run_dialog(batch)


def pulling_things_away(desktop):
    dock = desktop.explorer
    project.removeMapLayer(dock.layer().id())
    settle()
    seen["after_removal"] = dock.layer() is not None
    project.clear()
    settle()
    seen["after_clearing"] = dock.chart.view.title
    qgis.utils.reloadPlugin("riverkrige")
    settle()
    qgis.utils.plugins["riverkrige"].desktop.example.trigger()
    canvas.temporalController().pause()
    settle()
    seen["after_reload"] = [
        len(window.findChildren(QDockWidget, "RiverKrigeCurveExplorer")),
        sum(menu.title() == "RiverKrige" for menu in window.findChildren(QMenu)),
    ]
    QgsApplication.setUITheme("Night Mapping")
    seen["dark_lightness"] = (
        shoot("dark", qgis.utils.plugins["riverkrige"].desktop.explorer.chart).pixelColor(2, 2).lightness()
    )
    shoot("dark_window")
    qgis.utils.unloadPlugin("riverkrige")
    project.clear()
    settle()
    seen["after_unload"] = [
        len(window.findChildren(QDockWidget, "RiverKrigeCurveExplorer")),
        QgsApplication.processingRegistry().providerById("riverkrige") is None,
    ]


def session():
    sys.excepthook = lambda *error: seen["errors"].append("".join(traceback.format_exception(*error)))
    try:
        window.resize(1400, 860)
        for name in ("Browser", "ProcessingToolbox"):
            for dock in window.findChildren(QDockWidget, name):
                dock.hide()
        iface.newProject()
        qgis.utils.loadPlugin("riverkrige")
        qgis.utils.startPlugin("riverkrige")
        for part in (the_example, the_dialogs, pulling_things_away):
            part(qgis.utils.plugins["riverkrige"].desktop)
    except Exception:
        seen["errors"].append(traceback.format_exc())
    (FOLDER / "seen.json").write_text(json.dumps(seen))
    os._exit(0)


QTimer.singleShot(500, session)
