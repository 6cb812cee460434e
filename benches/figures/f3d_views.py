"""Renders views of models with F3D on software OpenGL, all in this one process: f3d_views.py FOLDER WIDTHxHEIGHT

Each line of standard input is JSON with a `model` and its `views`, as directions from its middle. Each answer is a line
with the seconds from reading the model to saving its last PNG, or null if F3D cannot open it.
"""

import json
import sys
import time

import f3d


def render(engine: f3d.Engine, model: str, views: list[list[float]], folder: str) -> float | None:
    engine.scene.clear()
    began = time.perf_counter()
    try:
        engine.scene.add(model)
    except RuntimeError:
        return None
    camera = engine.window.camera
    for number, direction in enumerate(views):
        camera.focal_point = (0, 0, 0)
        camera.position = direction
        camera.view_up = (0, 1, 0)
        camera.reset_to_bounds()
        engine.window.render_to_image().save(f"{folder}/{number}.png")
    return time.perf_counter() - began


def main(folder: str, size: str) -> None:
    f3d.Log.set_verbose_level(f3d.Log.QUIET)
    f3d.Engine.autoload_plugins()
    engine = f3d.Engine.create_osmesa()
    engine.window.size = tuple(map(int, size.split("x")))
    engine.options.update({"render.effect.antialiasing.mode": "fxaa", "render.effect.tone_mapping": True})
    engine.window.render_to_image()
    for line in sys.stdin:
        request = json.loads(line)
        print(json.dumps({"seconds": render(engine, request["model"], request["views"], folder)}), flush=True)


main(*sys.argv[1:])
