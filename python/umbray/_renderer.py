"""Pictures, passes, cameras and ray queries."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._errors import ArgumentError
from ._scene import FlagValue, Scene


@dataclass(frozen=True, eq=False)
class Hits:
    """Where each of n rays first meets a surface."""

    distance: NDArray[np.float64]
    """(n,): from the origin, in the scene's units; inf for a miss."""
    object: NDArray[np.int32]
    """(n,): the object's number in the id pass, from 1; 0 for a miss."""
    normal: NDArray[np.float32]
    """(n, 3): the unit normal of the surface itself, on the ray's side; zero for a miss."""


@dataclass(frozen=True, eq=False)
class Camera:
    """One frame's camera, in the terms of `transforms.json`. It looks down -Z, with +Y up."""

    transform_matrix: NDArray[np.float64]
    """(4, 4): world from camera."""
    fl_x: float
    """The focal length in pixels; for an orthographic camera, pixels for each unit of the scene."""
    fl_y: float
    cx: float
    cy: float
    w: int
    h: int
    projection: str
    """`perspective` or `orthographic`."""


class Renderer:
    """Renders one scene with one set of settings. Threads may share it, and take turns.

    The keywords are the flags that describe the picture, with `_` for `-`, such as `size=(512, 512)`, `views=24`,
    `background="transparent"`, `ambient_occlusion=True`, `gi="cached"`, `aperture=0.05` and `shutter=0.5`.
    """

    size: tuple[int, int]
    """The pictures' width and height."""
    frames: int
    """How many frames there are: the views, those of the turntable, or else the scene's."""
    exposure: float
    """The power of two by which the lights are scaled, whether it was set or chosen."""

    def __init__(self, scene: Scene, **flags: FlagValue) -> None:
        if not isinstance(scene, Scene):
            raise ArgumentError(f"scene must be what umbray.load returns, not {scene!r}")
        self._native = _native.Renderer(scene._native, _arguments.flags(flags))
        (width, height), self.frames, self.exposure = self._native.prepare()
        self.size = (width, height)

    @property
    def objects(self) -> dict[int, str]:
        """The name for each number in the id pass and in `Hits.object`."""
        return dict(enumerate(self._native.objects(), start=1))

    @property
    def warnings(self) -> list[str]:
        """What has been left out of the frames rendered so far."""
        return self._native.warnings()

    def render(self, frame: int = 0) -> NDArray[np.uint8]:
        """The pixels of the program's PNG: (height, width, 3), or 4 with a transparent background."""
        pixels = self._native.render(_arguments.whole("frame", frame))
        return np.frombuffer(pixels, np.uint8).reshape(self.size[1], self.size[0], -1)

    def passes(self, frame: int, passes: Iterable[str]) -> dict[str, NDArray[np.float32]]:
        """Several passes of a frame, by name.

        `depth`, `id` and `shadow` are (height, width). `motion` has 2 channels; `normal`, `albedo` and `color` have 3,
        and `color` 4 with a transparent background. Colours are linear.
        """
        names = list(passes) if isinstance(passes, Iterable) and not isinstance(passes, str) else [passes]
        if not all(isinstance(name, str) for name in names):
            raise ArgumentError(f"passes must be names, such as ['depth', 'normal'], not {passes!r}")
        names = list(dict.fromkeys(names))
        layers = self._native.passes(_arguments.whole("frame", frame), names)
        arrays = (np.frombuffer(layer, np.float32).reshape(self.size[1], self.size[0], -1) for layer in layers)
        return {
            name: array[..., 0] if array.shape[2] == 1 else array for name, array in zip(names, arrays, strict=True)
        }

    def camera(self, frame: int = 0) -> Camera:
        """A frame's camera."""
        rows, focal, is_orthographic = self._native.camera(_arguments.whole("frame", frame))
        width, height = self.size
        projection = "orthographic" if is_orthographic else "perspective"
        return Camera(np.array(rows), focal, focal, width / 2, height / 2, width, height, projection)

    def intersect(self, origins: ArrayLike, directions: ArrayLike, frame: int = 0) -> Hits:
        """The first surface that each ray meets. Both arrays are (n, 3), and a direction may have any length.

        Only shapes count: glass, cut-outs and the backs of faces stop a ray like anything else.
        """
        distances, objects, normals = self._native.intersect(
            _arguments.whole("frame", frame),
            _arguments.vectors("origins", origins),
            _arguments.vectors("directions", directions),
        )
        return Hits(
            np.frombuffer(distances, np.float64),
            np.frombuffer(objects, np.int32),
            np.frombuffer(normals, np.float32).reshape(-1, 3),
        )

    def occluded(self, origins: ArrayLike, targets: ArrayLike, frame: int = 0) -> NDArray[np.bool_]:
        """Whether any surface lies between each origin and its target, but for one that an end lies on: (n,)."""
        hidden = self._native.occluded(
            _arguments.whole("frame", frame),
            _arguments.vectors("origins", origins),
            _arguments.vectors("targets", targets),
        )
        return np.frombuffer(hidden, np.bool_)
