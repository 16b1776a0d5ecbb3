"""The `riverkrige` provider."""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingModelAlgorithm, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..algorithms.align_curves import AlignCurves
from ..algorithms.cluster_curves import ClusterCurves
from ..algorithms.compare_groups import CompareGroups
from ..algorithms.cross_validate import CrossValidate
from ..algorithms.curves_to_table import CurvesToTable
from ..algorithms.example_data import ExampleData
from ..algorithms.export_ssn import ExportSsn
from ..algorithms.find_outliers import FindOutliers
from ..algorithms.fit_model import FitModel
from ..algorithms.hot_spots import HotSpots
from ..algorithms.import_ssn import ImportSsn
from ..algorithms.krige_curves import KrigeCurves
from ..algorithms.krige_water import KrigeWater
from ..algorithms.make_targets import MakeTargets
from ..algorithms.predict import Predict
from ..algorithms.predict_blocks import PredictBlocks
from ..algorithms.prepare_curves import PrepareCurves
from ..algorithms.prepare_densities import PrepareDensities
from ..algorithms.prepare_network import PrepareNetwork
from ..algorithms.principal_components import PrincipalComponents
from ..algorithms.propose_sites import ProposeSites
from ..algorithms.simulate import Simulate
from ..algorithms.snap_sites import SnapSites
from ..algorithms.stream_distances import StreamDistances
from ..algorithms.summarise_curves import SummariseCurves
from ..algorithms.variogram import Variogram
from ..ui.resources import icon, icon_path

ALGORITHMS = (
    *(KrigeCurves, ExampleData),
    *(PrepareNetwork, PrepareCurves, PrepareDensities, SnapSites, MakeTargets, StreamDistances, ImportSsn, ExportSsn),
    *(Variogram, FitModel, CrossValidate),
    *(Predict, PredictBlocks, Simulate, ProposeSites),
    KrigeWater,
    *(SummariseCurves, CurvesToTable, PrincipalComponents, ClusterCurves, FindOutliers),
    *(AlignCurves, HotSpots, CompareGroups),
)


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
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        if QgsApplication.processingRegistry().providerById(self.id()) is not None:
            for model in bundled_models():
                self.addAlgorithm(model)
