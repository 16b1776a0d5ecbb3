"""How each kind of result is drawn when it is loaded into a project."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    QgsColorRampShader,
    QgsExpression,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterLayer,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt import sip

from ..core.repair.problems import KINDS
from ..layers.curve_layers import curve_fields
from . import palette
from .aliases import set_aliases
from .animation import make_temporal, value_expression
from .renderers import Symbols, by_field, categorised, graduated, ramp, round_breaks, sample
from .resources import tr


def _first(layer: QgsVectorLayer, *fields: str) -> str | None:
    return next((field for field in fields if layer.fields().indexOf(field) >= 0), None)


def _add_view(layer: QgsVectorLayer, name: str, renderer: Any) -> None:
    """Keep another way of drawing the layer, under Styles in its context menu."""
    layer.setRenderer(renderer)
    layer.styleManager().addStyleFromLayer(tr(name))


def _values(layer: QgsVectorLayer) -> None:
    """By value, on one scale for all dates if the layer has them; with the mean and the error as other styles."""
    wide = curve_fields(layer)
    mean = _first(layer, "rk_mean")
    if wide is None:
        return
    dated = wide.axis.kind == "date" and not wide.axis.is_scalar
    still = '"rk_mean"' if mean else f"array_mean(array({', '.join(map(QgsExpression.quotedColumnRef, wide.fields))}))"
    for field, name, stops in (
        ("rk_se", "Standard error", palette.ERRORS),
        ("rk_bootvar", "Bootstrap variance", palette.ERRORS),
    ):
        if _first(layer, field):
            _add_view(layer, name, by_field(layer, field, stops))
    if mean and dated:
        _add_view(layer, "Mean", by_field(layer, mean, palette.VALUES))
    breaks = round_breaks(sample(layer, [mean] if mean and not dated else wide.fields))
    layer.setRenderer(
        graduated(layer, value_expression(wide.fields, wide.axis, still) if dated else still, breaks, palette.VALUES)
    )
    if dated:
        make_temporal(layer, wide.axis)


def _ramped(stops: tuple[str, ...], *fields: str, centred: bool = False) -> Callable[[QgsVectorLayer], None]:
    return lambda layer: layer.setRenderer(by_field(layer, _first(layer, *fields) or fields[0], stops, centred))


def _classed(field: str, classes: dict[Any, tuple[str, str]]) -> Callable[[QgsVectorLayer], None]:
    return lambda layer: layer.setRenderer(
        categorised(layer, field, {value: (colour, tr(text)) for value, (colour, text) in classes.items()})
    )


def _chance(layer: QgsVectorLayer) -> None:
    layer.setRenderer(graduated(layer, '"rk_prob"', [0.05, 0.2, 0.4, 0.6, 0.8, 0.95], palette.CHANCES))


def _problems(layer: QgsVectorLayer) -> None:
    present = layer.uniqueValues(layer.fields().indexOf("kind"))
    calm = iter((palette.BLUE, palette.GREEN, palette.SKY, palette.PURPLE, palette.GREY, palette.YELLOW) * 2)
    classes = {
        kind: (next(calm), f"{kind} ({tr('repaired')})")
        if described.repaired
        else (palette.RED, f"{kind} ({tr('check')})")
        for kind, described in KINDS.items()
        if kind in present
    }
    layer.setRenderer(categorised(layer, "kind", classes))
    layer.setDisplayExpression('"message"')


def _clusters(layer: QgsVectorLayer) -> None:
    if _first(layer, "rk_entropy"):
        _add_view(layer, "Doubt", by_field(layer, "rk_entropy", palette.ERRORS))
    groups = range(1, int(layer.maximumValue(layer.fields().indexOf("rk_cluster"))) + 1)
    colours = palette.CATEGORIES
    layer.setRenderer(
        categorised(
            layer,
            "rk_cluster",
            {group: (colours[(group - 1) % len(colours)], f"{tr('Group')} {group}") for group in groups},
        )
    )


def _proposed(layer: QgsVectorLayer) -> None:
    symbol = Symbols(layer)(palette.RED)
    symbol.setSize(4.5)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    halo = QgsTextBufferSettings()
    text = QgsTextFormat()
    settings = QgsPalLayerSettings()
    halo.setEnabled(True)
    text.setBuffer(halo)
    settings.fieldName = "rk_rank"
    settings.dist = 2
    settings.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)


def _raster(layer: QgsRasterLayer) -> None:
    statistics = layer.dataProvider().bandStatistics(1)
    colours = QgsColorRampShader(statistics.minimumValue, statistics.maximumValue, ramp(palette.VALUES))
    colours.classifyColorRamp(len(palette.VALUES))
    shader = QgsRasterShader()
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), 1, shader)
    renderer.setClassificationMin(statistics.minimumValue)
    renderer.setClassificationMax(statistics.maximumValue)
    layer.setRenderer(renderer)


STYLES: dict[str, Callable[[Any], None]] = {
    "values": _values,
    "validation": _ramped(palette.ERRORS, "rk_rmse"),
    "network": lambda layer: layer.setRenderer(QgsSingleSymbolRenderer(Symbols(layer)(palette.BLUE))),
    "problems": _problems,
    "snapped": _classed("rk_ambig", {0: (palette.BLUE, "Clear"), 1: (palette.ORANGE, "Check the branch")}),
    "summary": _ramped(palette.VALUES, "rk_above", "rk_pbelow", "rk_mean"),
    "chance": _chance,
    "scores": _ramped(palette.DIVERGING, "rk_pc1", centred=True),
    "shift": _ramped(palette.DIVERGING, "rk_shift", centred=True),
    "clusters": _clusters,
    "hotspots": _classed("rk_spot", {name: (colour, name) for name, colour in palette.HOT_SPOTS.items()}),
    "outliers": _classed("rk_outlier", {0: (palette.PALE, "Ordinary"), 1: (palette.RED, "Outlier")}),
    "proposed": _proposed,
    "importance": _ramped(palette.VALUES, "rk_loss"),
    "design": _ramped(palette.ERRORS, "rk_after"),
    "raster": _raster,
}


def apply_style(layer: QgsMapLayer, style: str) -> None:
    """Name the layer's fields, and draw it as `style` if that is given."""
    if isinstance(layer, QgsVectorLayer):
        set_aliases(layer)
    if style and layer.isSpatial() and (not isinstance(layer, QgsVectorLayer) or layer.featureCount()):
        STYLES[style](layer)
        layer.triggerRepaint()


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: str) -> None:
        super().__init__()
        self._style = style

    def postProcessLayer(self, layer: QgsMapLayer, context: Any, feedback: Any) -> None:
        apply_style(layer, self._style)


# QGIS owns a post-processor, but without a reference here its Python half is collected before it runs.
_waiting: list[_Styler] = []


def style_on_load(context: QgsProcessingContext, destination: str, style: str) -> None:
    """Have a result styled if it is loaded into a project."""
    if context.willLoadLayerOnCompletion(destination):
        _waiting[:] = [*(styler for styler in _waiting if not sip.isdeleted(styler)), _Styler(style)]
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(_waiting[-1])
