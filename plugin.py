"""What QGIS starts and stops."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .processing_provider.provider import RiverKrigeProvider


class RiverKrigePlugin:
    """qgis_process calls only `initProcessing`; the desktop calls `initGui`."""

    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: RiverKrigeProvider | None = None

    def initProcessing(self) -> None:
        """Add the algorithms."""
        if self._provider is None:
            self._provider = RiverKrigeProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        """Add the algorithms to the desktop."""
        self.initProcessing()

    def unload(self) -> None:
        """Take everything out again."""
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("riverkrige")
            self._provider = None
