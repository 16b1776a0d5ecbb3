import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
ORDER = ["core", "layers", "ui", "algorithms", "processing_provider"]


@pytest.mark.parametrize("package", ORDER)
def test_imports_are_relative_and_run_one_way(package):
    for path in (ROOT / package).rglob("*.py"):
        depth = len(path.relative_to(ROOT).parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"), feature_version=(3, 9))):
            if isinstance(node, ast.ImportFrom) and node.level:
                top = (node.module or node.names[0].name).split(".")[0]
                assert node.level < depth or ORDER.index(top) < ORDER.index(package), path
            elif isinstance(node, (ast.Import, ast.ImportFrom)):
                top = (node.module if isinstance(node, ast.ImportFrom) else node.names[0].name).split(".")[0]
                assert top not in ("riverkrige", "PyQt5", "PyQt6", "pickle"), path
                assert package != "core" or top not in ("qgis", "osgeo", "matplotlib"), path
