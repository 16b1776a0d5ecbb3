"""The curve explorer's dock."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.gui import QgsDockWidget
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QComboBox, QFileDialog, QHBoxLayout, QSizePolicy, QToolBar, QVBoxLayout, QWidget

from ...core.curves.axis import to_days
from ...layers.compat import from_qt
from ...layers.curve_layers import CurveLayer, curve_fields
from ..palette import CATEGORIES
from ..resources import tr
from .chart import Chart
from .picker import Picker
from .view import View

MOST_SHOWN = len(CATEGORIES)
FORMATS = {"PNG (*.png)": ".png", "SVG (*.svg)": ".svg", "CSV (*.csv)": ".csv"}


class CurveExplorer(QgsDockWidget):
    """Charts the selected features of a curve layer. Layers are held by id, so that any can be removed at any time."""

    def __init__(self, iface: Any) -> None:
        super().__init__(tr("Curve explorer"), iface.mainWindow())
        self.setObjectName("RiverKrigeCurveExplorer")
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._current: CurveLayer | None = None
        self._build()
        # Signals come in bursts, and some while a layer is half removed, so the work waits for the event loop.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refresh)
        project = QgsProject.instance()
        self._connections = [
            (project.layersAdded, self._list_layers),
            (project.layersRemoved, self._list_layers),
            (iface.currentLayerChanged, self.show_layer),
            (self._canvas.temporalRangeChanged, self._schedule),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)
        self.layers.currentIndexChanged.connect(self._follow_layer)
        self.mode.currentIndexChanged.connect(self._schedule)
        self.visibilityChanged.connect(self._schedule)
        self._list_layers()
        self.show_layer(iface.activeLayer())

    def _build(self) -> None:
        body = QWidget(self)
        bar = QToolBar(body)
        self.layers = QComboBox()
        self.mode = QComboBox()
        self.chart = Chart(body)
        self.layers.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.layers.setToolTip(tr("The curve layer to show"))
        self.mode.addItems([tr("Curves"), tr("Long profile")])
        bar.setIconSize(self._iface.iconSize(True))
        self.pick = bar.addAction(
            QgsApplication.getThemeIcon("/mActionSelect.svg"), tr("Pick on the map; hold Shift for several")
        )
        self.pick.setCheckable(True)
        self.picker = Picker(self._canvas, self.layer)
        self.picker.setAction(self.pick)
        self.pick.triggered.connect(
            lambda on: (self._canvas.setMapTool if on else self._canvas.unsetMapTool)(self.picker)
        )
        self._export = bar.addAction(
            QgsApplication.getThemeIcon("/mActionFileSave.svg"), tr("Export to PNG, SVG or CSV")
        )
        self._export.triggered.connect(self._ask_and_export)
        top = QHBoxLayout()
        layout = QVBoxLayout(body)
        top.addWidget(self.layers, 1)
        top.addWidget(self.mode)
        top.addWidget(bar)
        layout.setContentsMargins(2, 2, 2, 2)
        layout.addLayout(top)
        layout.addWidget(self.chart, 1)
        self.setWidget(body)

    def layer(self) -> QgsVectorLayer | None:
        """The layer that is shown."""
        return QgsProject.instance().mapLayer(self.layers.currentData() or "")

    def show_layer(self, layer: Any) -> None:
        """Switch to a layer, if it has curves."""
        if curve_fields(layer):
            self._list_layers()
            self.layers.setCurrentIndex(max(self.layers.findData(layer.id()), 0))

    def _list_layers(self, *_: Any) -> None:
        chosen = self.layers.currentData()
        self.layers.blockSignals(True)
        self.layers.clear()
        for layer in filter(curve_fields, QgsProject.instance().mapLayers().values()):
            self.layers.addItem(layer.name(), layer.id())
        self.layers.setCurrentIndex(max(self.layers.findData(chosen), 0))
        self.layers.blockSignals(False)
        self._follow_layer()

    def _layer_signals(self) -> list[tuple[Any, Any]]:
        layer = self._current.layer if self._current else None
        if layer is None or sip.isdeleted(layer):
            return []
        changes = (layer.updatedFields, layer.dataChanged, layer.layerModified, layer.nameChanged)
        return [(layer.selectionChanged, self._schedule), *((signal, self._list_layers) for signal in changes)]

    def _follow_layer(self, *_: Any) -> None:
        for signal, slot in self._layer_signals():
            signal.disconnect(slot)
        self._current = CurveLayer.of(self.layer())
        for signal, slot in self._layer_signals():
            signal.connect(slot)
        self._schedule()

    def _schedule(self, *_: Any) -> None:
        if self.isVisible():
            self._timer.start(0)

    def _now(self, current: CurveLayer) -> float | None:
        """The Temporal Controller's time, if it is on and the curves have dates."""
        moment = from_qt(self._canvas.temporalRange().begin())
        return to_days(moment.replace(tzinfo=None)) if moment and current.axis.kind == "date" else None

    def _view(self) -> View:
        current = self._current
        if current is None or sip.isdeleted(current.layer):
            return View(title=tr("Add a layer of curves, or choose Plugins > RiverKrige > Try the example."))
        selected = sorted(current.layer.selectedFeatureIds())
        features = [feature for feature in map(current.layer.getFeature, selected[:MOST_SHOWN]) if feature.isValid()]
        if not features:
            return View(title=tr("Select features of this layer, or use the picker above and click the map."))
        more = tr(" (the first {} of {})").format(len(features), len(selected)) if len(selected) > len(features) else ""
        now = self._now(current)
        axis = current.axis
        if self.mode.currentIndex() == 0:
            others = [
                other
                for other in map(CurveLayer.of, QgsProject.instance().mapLayers().values())
                if other and current.pairs_with(other)
            ]
            groups = [
                [current.series(each), *list(filter(None, (current.counterpart(each, other) for other in others)))[:1]]
                for each in features
            ]
            return View(
                groups,
                axis,
                current.layer.name() + more,
                now if now is not None and axis.values[0] <= now <= axis.values[-1] else None,
            )
        if not current.is_river:
            return View(title=tr("A long profile needs the river in pieces: predict with no targets."))
        time = None if now is None else max(int(np.searchsorted(axis.values, now, "right")) - 1, 0)
        title = tr("Mean") if time is None else axis.text(time)
        return View([[current.profile(each, time)] for each in features], None, title + more)

    def refresh(self) -> None:
        """Draw the selection now."""
        self.chart.show_view(self._view())
        self._export.setEnabled(bool(self.chart.view.groups))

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
        for signal, slot in (*self._connections, *self._layer_signals()):
            signal.disconnect(slot)
        self._current = None
        self.visibilityChanged.disconnect(self._schedule)
        self._timer.stop()
        self._canvas.unsetMapTool(self.picker)
        self.picker.deleteLater()
