"""Renders a glTF file with Cycles from a given view: blender -b -P cycles.py -- MODEL OUTPUT THREADS FOV EYE TARGET"""

import math
import sys

import bpy
import numpy
from mathutils import Vector

# Blender 3.4's glTF importer uses a name that newer NumPy lacks.
numpy.bool = bool


def upright(text: str) -> Vector:
    """A point of the model, in Blender's axes."""
    x, y, z = (float(number) for number in text.split(","))
    return Vector((x, -z, y))


def main(model: str, output: str, threads: str, fov: str, eye: str, target: str) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    bpy.ops.import_scene.gltf(filepath=model)
    scene = bpy.context.scene
    bpy.ops.object.camera_add(location=upright(eye))
    scene.camera = bpy.context.object
    scene.camera.rotation_euler = (upright(target) - upright(eye)).to_track_quat("-Z", "Y").to_euler()
    lens = scene.camera.data
    lens.sensor_fit, lens.clip_end = "VERTICAL", 1e6
    lens.angle_y = math.radians(float(fov))
    bpy.ops.object.light_add(type="SUN", rotation=(0.6, -0.5, 0))
    scene.world = bpy.data.worlds.new("grey")
    scene.world.color = (0.5, 0.5, 0.5)

    render = scene.render
    render.engine, render.filepath = "CYCLES", output
    render.resolution_x, render.resolution_y = 1280, 720
    render.threads_mode, render.threads = "FIXED", int(threads)
    scene.cycles.samples, scene.cycles.use_denoising = 16, False
    bpy.ops.render.render(write_still=True)


main(*sys.argv[sys.argv.index("--") + 1 :])
