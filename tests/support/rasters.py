"""Rasters for tests."""

import numpy as np
from osgeo import gdal, osr


def write_raster(path, value, extent, cell, epsg=32633, nodata=None, kind=gdal.GDT_Float64, classes=False):
    """A GeoTIFF of `value(x, y)` at the centres of its cells. `extent` is west, south, east and north."""
    west, south, east, north = extent
    x, y = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), x.shape[1], x.shape[0], 1, kind)
    dataset.SetGeoTransform((west, cell, 0, north, 0, -cell))
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(epsg)
    dataset.SetProjection(crs.ExportToWkt())
    band = dataset.GetRasterBand(1)
    if nodata is not None:
        band.SetNoDataValue(nodata)
    if classes:
        colours = gdal.ColorTable()
        colours.CreateColorRamp(0, (0, 0, 0), 255, (255, 255, 255))
        band.SetRasterColorTable(colours)
    values = np.ascontiguousarray(value(x, y), float)
    band.WriteRaster(0, 0, x.shape[1], x.shape[0], values.tobytes(), buf_type=gdal.GDT_Float64)
    dataset.FlushCache()
    return str(path)
