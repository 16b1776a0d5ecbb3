"""The plugin's menu, its toolbar buttons and its dock. What they open is only imported when it is asked for."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProcessingException, QgsProcessingModelAlgorithm
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QApplication, QMenu

from ..core.errors import RiverKrigeError
from ..core.packages import advice_for
from .arrival import Arrival
from .resources import icon, tr


class DesktopMenu:
    """Everything that the plugin adds to the main window."""

    def __init__(self, iface: Any, models: Sequence[QgsProcessingModelAlgorithm]) -> None:
        self._iface = iface
        self.explorer: Any = None
        self.manual: Any = None
        self.arrival = Arrival(iface, self._explorer_if_possible)
        self.menu = QMenu("RiverKrige", iface.mainWindow())
        self.menu.setIcon(icon("riverkrige"))
        self.krige = self._add(self.menu, "riverkrige", tr("Krige curves along a river…"), self._open_main_dialog)
        self.explore = self._add(self.menu, "explore", tr("Curve explorer"), self.show_explorer)
        self.style = self._add(self.menu, "predict", tr("Style this layer"), self._style_layer)
        self.layout = self._add(self.menu, "layout", tr("Make a print layout"), self._make_layout)
        self.export = self._add(self.menu, "web", tr("Export a web map…"), self._open_export_dialog)
        self.menu.addSeparator()
        self.example = self._add(self.menu, "start", tr("Try the example"), self._try_example)
        designer = self.menu.addMenu(tr("Open a model in the designer"))
        for model in models:
            self._add(
                designer, "model", model.displayName(), partial(self.open_in_designer, Path(model.sourceFilePath()))
            )
        self.help = self._add(self.menu, "help", tr("Help"), self._show_manual)
        iface.pluginMenu().addMenu(self.menu)
        for action in (self.krige, self.explore):
            iface.addToolBarIcon(action)

    def _add(self, menu: QMenu, picture: str, text: str, command: Callable[[], Any]) -> Any:
        action = menu.addAction(icon(picture), text)
        action.triggered.connect(lambda: self._attempt(command))
        return action

    def _attempt(self, command: Callable[[], Any]) -> None:
        try:
            command()
        except ModuleNotFoundError as error:
            self._iface.messageBar().pushCritical("RiverKrige", advice_for(error))
        except (QgsProcessingException, RiverKrigeError) as error:
            self._iface.messageBar().pushCritical("RiverKrige", str(error))

    def _open_main_dialog(self) -> None:
        import processing

        processing.execAlgorithmDialog("riverkrige:krigecurves")

    def _open_export_dialog(self) -> None:
        import processing

        from ..layers.curve_layers import curve_fields

        active = self._iface.activeLayer()
        processing.execAlgorithmDialog("riverkrige:exportmap", {"INPUT": active} if curve_fields(active) else {})

    def _style_layer(self) -> None:
        from ..layers.curve_layers import curve_fields
        from .styles import restyle

        layer = self._iface.activeLayer()
        restyle(layer)
        if curve_fields(layer):
            self.arrival.show_layer(layer)

    def _make_layout(self) -> None:
        from .print_layout import make_layout

        self.show_explorer()
        subjects = self.explorer.subjects()
        if subjects is None or not subjects.curves.layer.isSpatial():
            raise RiverKrigeError(tr("A layout needs a map of curves. Add one, such as a result of kriging, first."))
        self._iface.openLayoutDesigner(make_layout(subjects, self._iface.mapCanvas(), *self.explorer.showing()))

    def _show_manual(self) -> None:
        from .manual import Manual

        if self.manual is None:
            self.manual = Manual(self._iface.mainWindow())
        self.manual.show()
        self.manual.raise_()

    def _explorer_if_possible(self) -> Any:
        """A run needs no matplotlib, but the explorer does."""
        self._attempt(self.show_explorer)
        return self.explorer

    def open_in_designer(self, path: Path) -> Any:
        """Open a copy of a bundled model, so that saving asks for a new file."""
        try:
            from processing.modeler.ModelerDialog import ModelerDialog
        except ImportError:
            advice = tr("Open the Model Designer from the Processing menu, open {}, and save it under another name.")
            self._iface.messageBar().pushMessage("RiverKrige", advice.format(path), Qgis.MessageLevel.Info, 0)
            return None

        model = QgsProcessingModelAlgorithm()
        model.fromFile(str(path))
        dialog = ModelerDialog.create(model)
        dialog.show()
        return dialog

    def show_explorer(self) -> None:
        """Open the dock, making it the first time."""
        if self.explorer is None:
            from .explorer.dock import CurveExplorer

            self.explorer = CurveExplorer(self._iface)
            self.explorer.layout_wanted.connect(self.layout.trigger)
            self._iface.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.explorer)
            self._iface.mainWindow().resizeDocks(
                [self.explorer], [self.explorer.chart.sizeHint().width()], Qt.Orientation.Horizontal
            )
        self.explorer.setUserVisible(True)

    def _try_example(self) -> None:
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            from .tour import show_example

            show_example(self._iface, self.arrival)
        finally:
            QApplication.restoreOverrideCursor()

    def remove(self) -> None:
        """Take it all out again."""
        for action in (self.krige, self.explore):
            self._iface.removeToolBarIcon(action)
        self._iface.pluginMenu().removeAction(self.menu.menuAction())
        self.menu.deleteLater()
        self.arrival.shut_down()
        if self.manual is not None:
            self.manual.deleteLater()
        if self.explorer is not None:
            self.explorer.shut_down()
            self._iface.removeDockWidget(self.explorer)
            self.explorer.deleteLater()
