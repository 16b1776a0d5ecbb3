"""Large matrix products, through SciPy.

Inside QGIS on Linux, numpy's `@` binds to the plain loops of the GSL library that QGIS loads first, which are ten to
fifty times slower. SciPy calls BLAS by its Fortran names, and so gets the fast one.
"""

from __future__ import annotations

from scipy.linalg import blas

from .arrays import Array


def product(left: Array, right: Array) -> Array:
    """`left @ right` for two matrices."""
    if not (left.size and right.size):
        return left @ right
    # BLAS reads by columns. Forming the transpose of the product lets it take arrays of either order uncopied.
    first, second = (matrix if matrix.flags.f_contiguous else matrix.T for matrix in (right, left))
    return blas.dgemm(1.0, first, second, trans_a=first is right, trans_b=second is left).T
