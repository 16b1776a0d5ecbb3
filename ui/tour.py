"""'Try the example': from an empty project to the animated river."""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QColor, QDesktopServices
from qgis.PyQt.QtWidgets import QDockWidget, QPushButton

from ..layers.curve_layers import curve_fields
from .animation import set_frames
from .resources import tr
from .styles import apply_style

FRAMES_PER_SECOND = 3
CONTROLLER_HEIGHT = 130


def _run(name: str, parameters: dict[str, Any]) -> None:
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"riverkrige:{name}")
    algorithm.run(parameters, QgsProcessingContext(), QgsProcessingFeedback(), {}, False)


def _offer_report(iface: Any, report: Path) -> None:
    message = iface.messageBar().createMessage(
        "RiverKrige", tr("An invented river through one year. Click it to see its curve.")
    )
    button = QPushButton(tr("Open the report"), message)
    button.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(str(report))))
    message.layout().addWidget(button)
    iface.messageBar().pushWidget(message, Qgis.MessageLevel.Info, 0)


def show_example(iface: Any) -> QgsVectorLayer:
    """Make the example, krige it, add it to the project and play it. Returns the river, with one piece selected."""
    folder = Path(tempfile.mkdtemp(prefix="riverkrige-", dir=QgsProcessingUtils.tempFolder()))
    data = folder / "example.gpkg"
    result = folder / "river.gpkg"
    report = folder / "report.html"
    _run("exampledata", {"OUTPUT": str(data)})
    layers = {"NETWORK": f"{data}|layername=rivers", "SITES": f"{data}|layername=sites"}
    _run(
        "krigecurves",
        {**layers, "WEIGHT_FIELD": "area_km2", "COVARIATES": "elev", "OUTPUT": str(result), "REPORT": str(report)},
    )

    river = QgsVectorLayer(str(result), tr("Example river (°C)"))
    sites = QgsVectorLayer(layers["SITES"], tr("Example sites"))
    apply_style(river, "values")
    apply_style(sites, "")
    sites.renderer().setSymbol(
        QgsMarkerSymbol.createSimple({"color": "white", "outline_color": "#333333", "size": "1.8"})
    )
    project = QgsProject.instance()
    if not project.count():
        project.setCrs(river.crs())
        # The usual yellow would be lost among the warmest reaches.
        project.setSelectionColor(QColor("#e0218a"))
        iface.mapCanvas().setSelectionColor(project.selectionColor())
    for layer in (river, sites):
        project.addMapLayer(layer, False)
        project.layerTreeRoot().insertLayer(0, layer)
    iface.setActiveLayer(river)
    site = min(sites.getFeatures(), key=lambda feature: feature["elev"]).geometry()
    river.selectByIds([min(river.getFeatures(), key=lambda piece: piece.geometry().distance(site)).id()])

    canvas = iface.mapCanvas()
    wide = curve_fields(river)
    for dock in iface.mainWindow().findChildren(QDockWidget, "Temporal Controller"):
        dock.show()
        iface.mainWindow().resizeDocks([dock], [CONTROLLER_HEIGHT], Qt.Orientation.Vertical)
    controller = canvas.temporalController()
    if wide is not None and controller is not None:
        set_frames(controller, wide.axis)
        controller.setFramesPerSecond(FRAMES_PER_SECOND)
        controller.setLooping(True)
        controller.playForward()
    _offer_report(iface, report)
    extent = canvas.mapSettings().layerExtentToOutputExtent(river, river.extent())
    # With room at the top for the message.
    extent.setYMaximum(extent.yMaximum() + 0.07 * extent.height())
    extent.scale(1.05)
    # After the docks have taken their room.
    QTimer.singleShot(0, lambda: canvas.setExtent(extent))
    return river
