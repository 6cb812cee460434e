"""Reading scenes."""

import json
import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native
from ._errors import ArgumentError

FlagValue: TypeAlias = bool | float | str | os.PathLike[str] | Sequence[float] | NDArray[Any] | np.generic | None


class Scene:
    """Everything that is in the pictures. `load` makes one, and several renderers can share it."""

    def __init__(self, native: _native.Scene) -> None:
        self._native = native

    @property
    def frames(self) -> int:
        """How many frames its animation has; 1 for a still."""
        return self._native.frames()

    @property
    def bounds(self) -> NDArray[np.float64] | None:
        """The least and the greatest coordinates, of shape (2, 3), all through the animation; None if it is empty."""
        corners = self._native.bounds()
        return None if corners is None else np.array(corners)

    @property
    def summary(self) -> dict[str, Any]:
        """The counts, cameras, animations and variants that `umbray info` prints."""
        return dict(json.loads(self._native.summary()))

    @property
    def warnings(self) -> list[str]:
        """What the reader passed over or had to assume."""
        return self._native.warnings()


def load(path: str | bytes | os.PathLike[str], **flags: FlagValue) -> Scene:
    """Reads a model, a shot or an elevation raster.

    The keywords are the flags that say how a file is read, such as `up="z"`, `animation="Walk"`, `variant="beach"`,
    `point_size=0.01` and `environment="sky.hdr"`.
    """
    if not isinstance(path, str | bytes | os.PathLike):
        raise ArgumentError(f"path must be a file's name, not {path!r}")
    return Scene(_native.Scene(os.fsdecode(path), _arguments.flags(flags)))
