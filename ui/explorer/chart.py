"""A widget that shows a `View`. It paints matplotlib's image itself, so no Qt backend of matplotlib is needed."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import QEvent, QRect, QSize, QTimer
from qgis.PyQt.QtGui import QColor, QImage, QPainter, QPalette
from qgis.PyQt.QtWidgets import QSizePolicy, QWidget

from ..charts.canvas import LOCK
from .view import DARK, LIGHT, Theme, View

SCREEN_DPI = 96
EXPORT_DPI = 200
EXPORT_INCHES = (8, 4.5)
RETRY_MILLISECONDS = 100


class Chart(QWidget):
    """Draws in the colours of the current theme."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.view = View()
        self._image = QImage()
        self._stale = True
        self._retry = QTimer(self)
        self._retry.setSingleShot(True)
        self._retry.timeout.connect(self.update)
        self.setMinimumSize(260, 240)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)

    def sizeHint(self) -> QSize:
        return QSize(440, 260)

    def show_view(self, view: View) -> None:
        """Show something else."""
        self.view = view
        self._stale = True
        self.update()

    def theme(self) -> Theme:
        """The colours that suit the window."""
        return DARK if self.palette().color(QPalette.ColorRole.Window).lightness() < 128 else LIGHT

    def _area(self) -> QRect:
        """In a tall dock the chart keeps to the top, since curves read badly when stretched upwards."""
        return QRect(0, 0, self.width(), min(self.height(), self.width()))

    def _render(self) -> None:
        inches = (self._area().width() / SCREEN_DPI, self._area().height() / SCREEN_DPI)
        canvas = self.view.figure(inches, SCREEN_DPI * self.devicePixelRatioF(), self.theme()).canvas
        pixels, (width, height) = canvas.print_to_buffer()
        self._image = QImage(pixels, width, height, QImage.Format.Format_RGBA8888).copy()
        self._stale = False

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.PaletteChange, QEvent.Type.StyleChange):
            self._stale = True
        return bool(super().event(event))

    def paintEvent(self, event: Any) -> None:
        # A report may be drawing in another thread, and the window must not wait for it.
        if self._stale and LOCK.acquire(blocking=False):
            try:
                self._render()
            finally:
                LOCK.release()
        elif self._stale:
            self._retry.start(RETRY_MILLISECONDS)
        painter = QPainter(self)
        painter.fillRect(self.rect(), QColor(self.theme().paper))
        painter.drawImage(self._area(), self._image)
        painter.end()

    def export(self, path: Path) -> None:
        """Save as CSV, SVG or PNG, by the path's ending. Pictures are black on white, for documents."""
        if path.suffix.lower() == ".csv":
            self.view.write_csv(path)
            return
        with LOCK:
            self.view.figure(EXPORT_INCHES, EXPORT_DPI, LIGHT).savefig(str(path), dpi=EXPORT_DPI)
