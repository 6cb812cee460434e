"""Shadow maps of height fields."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._errors import ArgumentError


def shade(
    heights: ArrayLike,
    cell_size: ArrayLike,
    sun: ArrayLike | None = None,
    *,
    light: ArrayLike | None = None,
    curvature: bool = False,
    threads: int | None = None,
) -> NDArray[np.uint8]:
    """Which cells of a height field are lit: 1 lit, 0 in shadow, 255 where the height is NaN or masked.

    `heights` is (rows, columns), in metres, north row first. `cell_size` is in metres: one number, or a cell's width
    and depth. Give either `sun`, as degrees clockwise from north and above the horizon, or a point `light`, as metres
    east of the middle, height, and metres south. With `curvature`, the ground falls away as the earth does.
    """
    grid = _arguments.array("heights", heights, np.float32)
    if grid.ndim != 2 or grid.size == 0:
        raise ArgumentError(f"heights must have the shape (rows, columns), with a cell or more, not {grid.shape}")
    cell = _arguments.array("cell_size", cell_size, np.float64)
    if sun is not None and light is None:
        source = _arguments.floats("sun", sun, 2)
    elif light is not None and sun is None:
        source = _arguments.floats("light", light, 3)
    else:
        raise ArgumentError("give either sun or light")
    cells = _native.shade(
        grid,
        _arguments.floats("cell_size", cell.repeat(2) if cell.ndim == 0 else cell, 2),
        source,
        bool(curvature),
        None if threads is None else _arguments.whole("threads", threads),
    )
    return np.frombuffer(cells, np.uint8).reshape(grid.shape)
