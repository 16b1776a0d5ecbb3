"""The `riverkrige` provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.shared.names import algorithm_classes
from ..ui.resources import icon, icon_path


def bundled_models() -> list[QgsProcessingModelAlgorithm]:
    """The graphical models that come with the plugin."""
    models = []
    for path in sorted((Path(__file__).parent / "models").glob("*.model3")):
        model = QgsProcessingModelAlgorithm()
        if model.fromFile(str(path)):
            model.setSourceFilePath(str(path))
            models.append(model)
    return models


class RiverKrigeProvider(QgsProcessingProvider):
    """Loads without numpy, scipy or matplotlib: an algorithm imports what it needs when it runs."""

    def id(self) -> str:
        return "riverkrige"

    def name(self) -> str:
        return "RiverKrige"

    def icon(self) -> QIcon:
        return icon("riverkrige")

    def svgIconPath(self) -> str:
        return icon_path("riverkrige")

    def loadAlgorithms(self) -> None:
        for algorithm in algorithm_classes():
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for model in bundled_models():
                self.addAlgorithm(model)
