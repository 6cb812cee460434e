"""A fast, headless, deterministic ray tracer: pictures, depth, normals, cameras, ray queries and terrain shadows.

Keywords are the flags of the `umbray` program. Every call releases the interpreter's lock, and stops on Ctrl-C.
"""

from ._errors import ArgumentError, Error
from ._native import VERSION
from ._renderer import Camera, Hits, Renderer
from ._scene import Scene, load
from ._terrain import shade

__version__ = VERSION
__all__ = ["ArgumentError", "Camera", "Error", "Hits", "Renderer", "Scene", "load", "shade"]
