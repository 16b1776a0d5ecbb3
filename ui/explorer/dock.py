"""The curve explorer's dock."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget, QgsFilterLineEdit
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QLocale, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QSizePolicy, QToolBar, QVBoxLayout, QWidget

from ...layers.curve_layers import CurveLayer, curve_fields
from ..animation import time_shown
from ..resources import tr
from .chart import Chart
from .marks import Marks
from .picker import Picker
from .subjects import Mark, Subjects
from .view import View

FORMATS = {"PNG (*.png)": ".png", "SVG (*.svg)": ".svg", "CSV (*.csv)": ".csv"}


class CurveExplorer(QgsDockWidget):
    """Charts the selected features of a curve layer. Layers are held by id, so that any can be removed at any time."""

    layout_wanted = pyqtSignal()

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Curve explorer"), iface.mainWindow())
        self.setObjectName("RiverKrigeCurveExplorer")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._subjects: Subjects | None = None
        self._followed: QgsVectorLayer | None = None
        self._stale = True
        self.marks = Marks(self._canvas)
        self._build()
        # Signals come in bursts, and some while a layer is half removed, so the work waits for the event loop.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refresh)
        project = QgsProject.instance()
        self._connections = [
            (project.layersAdded, self._forget),
            (project.layersRemoved, self._forget),
            (iface.currentLayerChanged, self.show_layer),
            (self._canvas.temporalRangeChanged, self._schedule),
            (self._canvas.destinationCrsChanged, self._schedule),
            (self.visibilityChanged, self._schedule),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.layers.currentIndexChanged.connect(self._forget)
        self.mode.currentIndexChanged.connect(self._schedule)
        self.threshold.textChanged.connect(self._schedule)
        self.show_layer(iface.activeLayer())

    def _build(self) -> None:
        body = QWidget(self)
        self.layers = QComboBox()
        self.mode = QComboBox()
        self.threshold = QgsFilterLineEdit()
        self.chart = Chart(body)
        self.layers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.layers.setToolTip(tr("The curve layer to show"))
        self.mode.addItems([tr("Curves"), tr("Long profile")])
        self.threshold.setPlaceholderText(tr("Threshold"))
        self.threshold.setToolTip(tr("Draws a line at this value, and says how long each curve is above it"))
        controls = QHBoxLayout()
        controls.addWidget(self.mode)
        controls.addWidget(self.threshold, 1)
        controls.addWidget(self._tool_bar(body))
        layout = QVBoxLayout(body)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addWidget(self.layers)
        layout.addLayout(controls)
        layout.addWidget(self.chart, 1)
        self.setWidget(body)

    def _tool_bar(self, body: QWidget) -> QToolBar:
        bar = QToolBar(body)
        bar.setIconSize(self._iface.iconSize(True))

        def add(picture: str, text: str, command: Any) -> Any:
            action = bar.addAction(QgsApplication.getThemeIcon(f"/{picture}.svg"), text)
            action.triggered.connect(command)
            return action

        self.picker = Picker(self._canvas, self.subjects)
        self.pick = add("mActionSelect", tr("Pick on the map; hold Shift for several"), self._switch_picker)
        self.pick.setCheckable(True)
        self.picker.setAction(self.pick)
        self._export = add("mActionFileSave", tr("Export to PNG, SVG or CSV"), self._ask_and_export)
        add("mActionNewLayout", tr("Make a print layout"), self.layout_wanted)
        return bar

    def _switch_picker(self, on: bool) -> None:
        (self._canvas.setMapTool if on else self._canvas.unsetMapTool)(self.picker)

    def layer(self) -> QgsVectorLayer | None:
        """The layer that is shown."""
        subjects = self.subjects()
        return None if subjects is None else subjects.curves.layer

    def show_layer(self, layer: Any) -> None:
        """Switch to a layer, if it has curves."""
        if curve_fields(layer):
            self._list_layers(layer.id())
            self._forget()

    def _list_layers(self, chosen: str | None) -> None:
        self.layers.blockSignals(True)
        self.layers.clear()
        for layer in filter(curve_fields, QgsProject.instance().mapLayers().values()):
            self.layers.addItem(layer.name(), layer.id())
        self.layers.setCurrentIndex(max(self.layers.findData(chosen), 0))
        self.layers.blockSignals(False)

    def _layer_signals(self) -> list[tuple[Any, Any]]:
        layer = self._followed
        if layer is None or sip.isdeleted(layer):
            return []
        changes = (layer.updatedFields, layer.dataChanged, layer.layerModified, layer.nameChanged, layer.styleChanged)
        return [(layer.selectionChanged, self._schedule), *((signal, self._forget) for signal in changes)]

    def _follow(self, layer: QgsVectorLayer | None) -> None:
        for signal, slot in self._layer_signals():
            signal.disconnect(slot)
        self._followed = layer
        for signal, slot in self._layer_signals():
            signal.connect(slot)

    def subjects(self) -> Subjects | None:
        """What is known of the layer that is shown. It is read again here, once, after any number of changes."""
        if self._stale:
            self._stale = False
            self._list_layers(self.layers.currentData())
            self._follow(QgsProject.instance().mapLayer(self.layers.currentData() or ""))
            curves = CurveLayer.of(self._followed)
            self._subjects = None if curves is None else Subjects(curves)
        return self._subjects

    def _forget(self, *_: Any) -> None:
        self._stale = True
        self._subjects = None
        self._schedule()

    def _schedule(self, *_: Any) -> None:
        if self.isVisible():
            self._timer.start(0)
        else:
            self.marks.clear()

    def _threshold(self) -> float | None:
        """The number as it is written in the user's language, else with a point."""
        for locale in (QLocale(), QLocale.c()):
            locale.setNumberOptions(QLocale.NumberOption.RejectGroupSeparator)
            number, understood = locale.toDouble(self.threshold.text().strip())
            if understood and math.isfinite(number):
                return float(number)
        return None

    def showing(self) -> tuple[View, list[Mark]]:
        """The chart of the selection, and its marks on the map."""
        subjects = self.subjects()
        if subjects is None:
            return View(title=tr("Add a layer of curves, or choose Plugins > RiverKrige > Try the example.")), []
        features = subjects.selected()
        if not features:
            return View(title=tr("Click the map with the picker above, or select features of this layer.")), []
        time = time_shown(subjects.curves.axis, self._canvas.temporalRange())
        view, marks = (subjects.profile_view if self.mode.currentIndex() else subjects.curve_view)(features, time)
        selected = subjects.curves.layer.selectedFeatureCount()
        more = tr(" (the first {} of {})").format(len(features), selected) if selected > len(features) else ""
        return replace(view, title=view.title + more, threshold=self._threshold()), marks

    def refresh(self) -> None:
        """Draw the selection now."""
        view, marks = self.showing()
        self.chart.show_view(view)
        self.marks.show(marks if self.isVisible() else [], self.chart.theme().colours)
        self._export.setEnabled(bool(view.groups))

    def _ask_and_export(self) -> None:
        name, chosen = QFileDialog.getSaveFileName(self, tr("Export the chart"), "", ";;".join(FORMATS))
        if name:
            try:
                self.chart.export(
                    Path(name if Path(name).suffix.lower() in FORMATS.values() else name + FORMATS[chosen])
                )
            except OSError as error:
                self._iface.messageBar().pushWarning(
                    "RiverKrige", tr("The file could not be written: {}").format(error.strerror)
                )

    def shut_down(self) -> None:
        """Let go of QGIS, so that nothing calls back after the plugin is unloaded."""
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._follow(None)
        self._subjects = None
        self.marks.clear()
        self._timer.stop()
        self._canvas.unsetMapTool(self.picker)
        self.picker.deleteLater()
