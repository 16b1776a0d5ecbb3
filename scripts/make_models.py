"""Write the bundled .model3 files. Run it on the oldest supported QGIS, so that every later one can read them."""

import checkout
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
)
from qgis.PyQt.QtCore import QPointF

Source = QgsProcessingModelChildParameterSource
RIVER = ("NETWORK", "WEIGHT_FIELD")
RECORDS = ("SITES", "SERIES", "VALUE_FIELD", "STEP")


class Builder:
    """Lays a model out as a column of steps, with each step's inputs on its left and its outputs on its right."""

    def __init__(self, name, text):
        self.model = QgsProcessingModelAlgorithm(name, "7. Ready-made models", "models")
        self.y = 60
        self.model.setHelpContent(
            {"ALG_DESC": text, "SHORT_DESCRIPTION": text.split(". ")[0] + ".", "ALG_CREATOR": "RiverKrige contributors"}
        )

    def step(self, name, algorithm, inputs=(), links=None, outputs=None, defaults=None):
        child = QgsProcessingModelChildAlgorithm(f"riverkrige:{algorithm}")
        child.setChildId(name)
        child.setDescription(child.algorithm().displayName())
        top = self.y
        helps = self.model.helpContent()
        # The designer calls a model invalid unless it spells out every default.
        for definition in child.algorithm().parameterDefinitions():
            if definition.defaultValue() not in (None, ""):
                child.addParameterSources(definition.name(), [Source.fromStaticValue(definition.defaultValue())])
        for key in inputs:
            if not self.model.parameterDefinition(key):
                definition = child.algorithm().parameterDefinition(key).clone()
                component = QgsProcessingModelParameter(key)
                if key in (defaults or {}):
                    definition.setDefaultValue(defaults[key])
                component.setPosition(QPointF(130, self.y))
                self.model.addModelParameter(definition, component)
                helps[key] = definition.help()
                self.y = self.y + 45
            # qgis_process does not hand a model's own default on to its steps.
            own_default = (
                Source.fromExpression(f"coalesce(@{key}, {defaults[key]})") if key in (defaults or {}) else None
            )
            child.addParameterSources(key, [own_default or Source.fromModelParameter(key)])
        for key, (step, output) in (links or {}).items():
            child.addParameterSources(key, [Source.fromChildOutput(step, output)])
        self.y = max(self.y, top + 110) + 25
        child.setPosition(QPointF(440, self.y - 40))
        exposed = {}
        for row, (key, title) in enumerate((outputs or {}).items()):
            exposed[title] = QgsProcessingModelOutput(title, title)
            exposed[title].setChildId(name)
            exposed[title].setChildOutputName(key)
            exposed[title].setPosition(QPointF(760, self.y + 20 + 45 * row))
            helps[f"{name}:{title}"] = child.algorithm().parameterDefinition(key).help()
        child.setModelOutputs(exposed)
        self.model.addChildAlgorithm(child)
        self.model.setHelpContent(helps)

    def save(self, file):
        names = [
            definition.name() for definition in self.model.parameterDefinitions() if not definition.isDestination()
        ]
        self.model.setParameterOrder(sorted(names, key=lambda name: name not in RIVER))
        self.model.updateDestinationParameters()
        if not self.model.toFile(str(checkout.ROOT / "processing_provider" / "models" / f"{file}.model3")):
            raise OSError(f"{file} could not be written")


def raw_data_to_map():
    built = Builder(
        "Raw data to map",
        "From raw river lines and a logger table to a map of curves. "
        "It repairs the network, prepares the curves and kriges them.",
    )
    built.step("river", "preparenetwork", (*RIVER, "TOLERANCE"), outputs={"PROBLEMS": "Problems"})
    built.step("curves", "preparecurves", RECORDS)
    links = {"NETWORK": ("river", "OUTPUT"), "SITES": ("curves", "OUTPUT")}
    built.step("map", "krigecurves", ("WEIGHT_FIELD", "COVARIATES"), links, {"OUTPUT": "River", "REPORT": "Report"})
    built.save("raw_data_to_map")


def fitted(name, text):
    """A model that begins by fitting, and the links by which its last step takes that up."""
    built = Builder(name, text)
    curves = {"SITES": ("curves", "OUTPUT")}
    built.step("curves", "preparecurves", RECORDS)
    built.step("model", "fitmodel", (*RIVER, "COVARIATES"), curves)
    return built, {**curves, "MODEL": ("model", "MODEL")}


def thermal_risk():
    built, links = fitted(
        "Thermal risk",
        "The chance that each stretch is too warm for too long, and how many kilometres are. "
        "It fits a model and simulates from it.",
    )
    outputs = {"SUMMARY": "Risk", "REPORT": "Report"}
    defaults = {"THRESHOLD": 18, "DURATION": 10}
    built.step("risk", "simulate", ("NETWORK", "THRESHOLD", "DURATION"), links, outputs, defaults)
    built.save("thermal_risk")


def where_to_monitor():
    built, links = fitted(
        "Where to monitor next",
        "The places where new loggers would help most, and the present ones that matter least. "
        "It fits a model and compares candidates under it.",
    )
    built.step(
        "plan",
        "proposesites",
        ("NETWORK", "COUNT"),
        links,
        {"OUTPUT": "Proposed", "IMPORTANCE": "Present", "REPORT": "Report"},
    )
    built.save("where_to_monitor_next")


if __name__ == "__main__":
    with checkout.running_qgis():
        raw_data_to_map()
        thermal_risk()
        where_to_monitor()
