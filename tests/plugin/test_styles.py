import gc
from datetime import datetime

import numpy as np
import pytest
from qgis.core import (
    QgsDateTimeRange,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt.QtCore import QSize

from riverkrige.layers.compat import to_qt
from riverkrige.ui.styles import apply_style
from support.layers import make_layer, open_layer, run


def picture(layer, moment=None):
    """(rows, columns, 3) blue, green and red."""
    settings = QgsMapSettings()
    settings.setLayers([layer])
    settings.setDestinationCrs(layer.crs())
    settings.setOutputSize(QSize(300, 300))
    settings.setExtent(layer.extent().buffered(100))
    if moment:
        settings.setIsTemporal(True)
        settings.setTemporalRange(QgsDateTimeRange(to_qt(moment), to_qt(moment).addDays(1)))
    context = settings.expressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    image = job.renderedImage()
    return np.frombuffer(image.constBits().asstring(300 * 300 * 4), np.uint8).reshape(300, 300, 4)[..., :3].astype(int)


def loaded(name, output, **parameters):
    """An output as QGIS would load it after the run."""
    done = run(
        name, **parameters, **{output: QgsProcessingOutputLayerDefinition("TEMPORARY_OUTPUT", QgsProject.instance())}
    )
    gc.collect()
    layer = QgsProcessingUtils.mapLayerFromString(done[output], done.context)
    done.context.layerToLoadOnCompletionDetails(done[output]).postProcessor().postProcessLayer(
        layer, done.context, None
    )
    return layer


def test_the_river_follows_the_date_on_one_colour_scale(kriged):
    layer = open_layer(kriged["OUTPUT"])
    apply_style(layer, "values")
    still, winter, same_week, summer = (
        picture(layer, moment) for moment in (None, *(datetime(2024, *day) for day in ((1, 15), (1, 21), (7, 22))))
    )
    assert (winter == same_week).all()
    # The ramp runs from purple to yellow, so its green rises with the value.
    assert winter[..., 1].sum() < still[..., 1].sum() < summer[..., 1].sum()
    assert {"Mean", "Standard error"} < set(layer.styleManager().styles())
    assert [layer.attributeAlias(layer.fields().indexOf(name)) for name in ("rk_se", "e_20240722", "elev")] == [
        "Standard error",
        "Error 2024-07-22",
        "",
    ]


@pytest.mark.parametrize(
    ("name", "output", "extra", "drawn_by"),
    [
        ("crossvalidate", "OUTPUT", "MODEL", "rk_rmse"),
        ("simulate", "SUMMARY", "MODEL", "rk_prob"),
        ("proposesites", "IMPORTANCE", "MODEL", "rk_loss"),
        ("proposesites", "ERRORS", "MODEL", "rk_after"),
        ("clustercurves", "OUTPUT", None, "rk_cluster"),
        ("hotspots", "OUTPUT", None, "rk_spot"),
        ("principalcomponents", "OUTPUT", None, "rk_pc1"),
    ],
)
def test_results_arrive_styled(basin, kriged, name, output, extra, drawn_by):
    options = {"THRESHOLD": 18, "REPLICATES": 10} if name == "simulate" else {}
    layer = loaded(name, output, **basin, **options, **({extra: kriged[extra]} if extra else {}))
    assert drawn_by in layer.renderer().classAttribute()
    assert np.ptp(picture(layer), axis=2).max() > 100


def test_problems_rasters_and_proposals_arrive_styled(basin, modelled):
    broken = make_layer(
        "LineString", ["LineString (0 900, 0 0)", "LineString (300 600, 0.5 400)", "LineString (-300 600, -9 400)"]
    )
    labels = [
        category.label() for category in loaded("preparenetwork", "PROBLEMS", NETWORK=broken).renderer().categories()
    ]
    assert labels == ["unsplit (repaired)", "gap (repaired)", "near_miss (check)"]
    raster = loaded(
        "krigewater",
        "RASTER",
        SITES=basin["SITES"],
        CURVE_FIELDS="t_20240722",
        CELLS=1,
        BANDWIDTH=1e4,
        REPLICATES=1,
        CELL_SIZE=2000,
    )
    assert raster.renderer().type() == "singlebandpseudocolor"
    assert np.ptp(picture(raster), axis=2).max() > 100
    assert loaded("proposesites", "OUTPUT", **modelled, SPACING=1e9).labelsEnabled()
