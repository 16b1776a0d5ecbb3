"""Running algorithms in QGIS, and making and reading their layers."""

import json
import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsFeature,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsProperty,
    QgsRemappingSinkDefinition,
    QgsVectorLayer,
)

from riverkrige.layers.compat import from_qt, make_field

ROOT = Path(__file__).resolve().parents[2]
# A context holds layers, and those must go before QGIS does.
CONTEXTS = []


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines = []
        self.steps = []
        self.progressChanged.connect(self.steps.append)

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.lines.append(text)

    def reportError(self, text, fatal=False):
        self.lines.append(text)


@dataclass
class Run:
    results: dict
    log: str
    context: QgsProcessingContext

    def __getitem__(self, name):
        return self.results[name]

    def layer(self, name="OUTPUT"):
        value = self.results[name]
        return self.context.takeResultLayer(value) or QgsProcessingUtils.mapLayerFromString(value, self.context).clone()

    def table(self, name="OUTPUT"):
        return columns(QgsProcessingUtils.mapLayerFromString(self.results[name], self.context))

    def text(self, name="REPORT"):
        return Path(self.results[name]).read_text(encoding="utf-8")


def run(name, feedback=None, **parameters):
    """Run an algorithm; its first output is temporary unless given. Raises its error as `QgsProcessingException`."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(name if ":" in name else f"riverkrige:{name}")
    known = {definition.name() for definition in algorithm.parameterDefinitions()}
    assert set(parameters) <= known, f"{name} has no {set(parameters) - known}"
    parameters = {key: str(value) if isinstance(value, Path) else value for key, value in parameters.items()}
    parameters.setdefault(algorithm.destinationParameterDefinitions()[0].name(), "TEMPORARY_OUTPUT")
    context = QgsProcessingContext()
    feedback = feedback or Log()
    CONTEXTS.append(context)
    context.setProject(QgsProject.instance())
    valid, message = algorithm.checkParameterValues(parameters, context)
    assert valid, message
    results, succeeded = algorithm.run(parameters, context, feedback)
    if not succeeded:
        assert "Traceback" not in feedback.lines[-1], feedback.lines[-1]
        raise QgsProcessingException(feedback.lines[-1])
    return Run(results, "\n".join(feedback.lines), context)


def open_layer(source, provider="ogr"):
    layer = source if isinstance(source, QgsVectorLayer) else QgsVectorLayer(str(source), "layer", provider)
    assert layer.isValid()
    return layer


def columns(source):
    """Each field as an array: floats with NaN for NULL where it is numeric. The geometry is under 'geometry'."""
    layer = open_layer(source)
    features = list(layer.getFeatures())
    rows = [feature.attributes() for feature in features]
    table = {
        field.name(): np.array([from_qt(row[at]) for row in rows], float if field.isNumeric() else object)
        for at, field in enumerate(layer.fields())
    }
    return {**table, "geometry": [feature.geometry() for feature in features]}


def block(table, prefix="t_"):
    return np.column_stack([values for name, values in table.items() if name.startswith(prefix)])


def make_layer(kind, wkts, crs="EPSG:32633", name="layer", **fields):
    layer = QgsVectorLayer(f"{kind}?crs={crs}", name, "memory")
    fields = {
        key: values.tolist() if isinstance(values, np.ndarray) else list(values) for key, values in fields.items()
    }
    layer.dataProvider().addAttributes(
        [make_field(key, type(next(cell for cell in cells if cell is not None))) for key, cells in fields.items()]
    )
    layer.updateFields()
    for row, wkt in enumerate(wkts):
        feature = QgsFeature(layer.fields())
        feature.setAttributes([cells[row] for cells in fields.values()])
        if wkt:
            feature.setGeometry(wkt if isinstance(wkt, QgsGeometry) else QgsGeometry.fromWkt(wkt))
        assert layer.dataProvider().addFeature(feature)
    return layer


def point_layer(xy, crs="EPSG:32633", name="points", **fields):
    return make_layer("Point", [f"Point ({x} {y})" for x, y in xy], crs, name, **fields)


def curve_layer(xy, values, crs="EPSG:32633", **fields):
    return point_layer(xy, crs, "curves", **fields, **{f"t_{time + 1}": column for time, column in enumerate(values.T)})


def subset(source, expression):
    return run("native:extractbyexpression", INPUT=source, EXPRESSION=expression).layer()


def typed_model(path, covariance, **keys):
    path.write_text(json.dumps({"format": "riverkrige-model", "version": 1, "covariance": covariance, **keys}))
    return path


def qgis_process(profile, *arguments):
    """The standard output of the real program, with its settings in `profile`."""
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "VIRTUAL_ENV")}
    environment["QGIS_CUSTOM_CONFIG_PATH"] = str(profile)
    done = subprocess.run(
        [program, *map(str, arguments)], env=environment, cwd=profile, capture_output=True, text=True, timeout=600
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def process_run(profile, name, **parameters):
    return json.loads(
        qgis_process(
            profile,
            "run",
            f"riverkrige:{name}",
            "--json",
            "--",
            *(f"{key}={value}" for key, value in parameters.items()),
        )
    )["results"]


def plugins_folder(profile):
    folder = profile / "profiles" / "default" / "python" / "plugins"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def snapshot(folder):
    """Every file's bytes and every folder's name, hidden ones too."""
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def execute_sql(path, *statements):
    """Change a GeoPackage or a shapefile through GDAL, whose functions its triggers need."""
    dataset = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
    for statement in statements:
        gdal.ErrorReset()
        dataset.ExecuteSQL(statement)
        assert not gdal.GetLastErrorMsg()


def copy_layers(path, **sources):
    """Write each source as a table of a GeoPackage, and return their new sources."""
    for table, source in sources.items():
        file, _, name = str(source).partition("|layername=")
        mode = "update" if path.exists() else None
        assert gdal.VectorTranslate(str(path), file, layers=[name] if name else None, layerName=table, accessMode=mode)
    return {table: f"{path}|layername={table}" for table in sources}


def table_uri(path, table):
    """A table of a GeoPackage, as the dialog's 'Save to GeoPackage' names it."""
    escaped = str(path).replace("'", "\\'")
    return f"ogr:dbname='{escaped}' table=\"{table}\" (geom)"


def appending(destination, **expressions):
    """A destination as the dialog's 'Append to layer' gives it, with an expression for each field to fill."""
    mapping = QgsRemappingSinkDefinition()
    for field, expression in expressions.items():
        mapping.addMappedField(field, QgsProperty.fromExpression(expression))
    definition = QgsProcessingOutputLayerDefinition(str(destination))
    definition.setRemappingDefinition(mapping)
    return definition


def open_files(folder):
    """Those that this process holds in a folder. Windows could neither move nor delete them."""
    paths = (os.path.realpath(link) for link in Path("/proc/self/fd").glob("*"))
    return [path for path in paths if path.startswith(str(folder))]
