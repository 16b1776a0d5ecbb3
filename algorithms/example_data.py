"""An invented basin to try things on."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..ui.resources import tr
from .shared import declare as d
from .shared import groups as g
from .shared.base import Algorithm

if TYPE_CHECKING:
    from .shared.job import Job


class ExampleData(Algorithm):
    ID = "exampledata"
    GROUP = "start"
    TITLE = tr("Make example data")
    TAGS = tr("demo,sample,tutorial,try,simulate")
    HELP = tr(
        "Invents a river basin with a year of weekly water temperatures. The GeoPackage has the layers rivers and "
        "sites, and the same readings as a long table, series.\n"
        "Run 'Krige curves along a river' on it, with area_km2 as the drained area and elev as a covariate."
    )

    def declare(self) -> list[Any]:
        return [
            g.seed(),
            d.file_output(
                "OUTPUT", "Example data", "A GeoPackage with rivers, sites and series.", "GeoPackage (*.gpkg)"
            ),
        ]

    def execute(self, job: Job) -> dict[str, Any]:
        from ..core.example import make_example
        from ..layers.example import example_layers
        from ..layers.writer import write_geopackage
        from .shared.delivery import FileWriter

        layers = example_layers(make_example(job.integer("SEED")))
        return {"OUTPUT": FileWriter(lambda path, progress: write_geopackage(path, layers, progress))}
