"""Casts a million rays with umbray and with trimesh on Embree: trimesh_rays.py RUNS THREADS MODEL...

Both have built their trees before they are timed. trimesh is timed at its quickest call, which gives only the faces.
"""

import statistics
import sys
import time
from pathlib import Path

import numpy as np
import trimesh
import umbray
from numpy.typing import NDArray
from trimesh.ray.ray_pyembree import RayMeshIntersector

COUNT = 1_000_000
Array = NDArray[np.float64]


def rays(kind: str, bounds: Array) -> tuple[Array, Array]:
    """From a sphere around the model: from all over it to anywhere in the box, or from one eye through a grid."""
    middle = bounds.mean(axis=0)
    diagonal = np.linalg.norm(bounds[1] - bounds[0])
    if kind == "scattered":
        random = np.random.default_rng(1)
        origins = middle + trimesh.unitize(random.normal(size=(COUNT, 3))) * diagonal
        targets = random.uniform(bounds[0], bounds[1], (COUNT, 3))
    else:
        origins = np.tile(middle + [0, 0, diagonal], (COUNT, 1))
        x, y = np.meshgrid(*np.linspace(bounds[0, :2], bounds[1, :2], round(COUNT**0.5)).T)
        targets = np.column_stack([x.ravel(), y.ravel(), np.full(COUNT, middle[2])])
    return origins, trimesh.unitize(targets - origins)


def compare(model: str, runs: int, threads: int) -> None:
    mesh = trimesh.load(model, force="mesh", process=False)
    embree = RayMeshIntersector(mesh)
    renderer = umbray.Renderer(umbray.load(model), threads=threads)
    for kind in ["scattered", "camera"]:
        origins, directions = rays(kind, mesh.bounds)
        embree.intersects_first(origins[:1], directions[:1])
        seconds = []
        for _ in range(runs):
            marks = [time.perf_counter()]
            hits = renderer.intersect(origins, directions)
            marks.append(time.perf_counter())
            faces = embree.intersects_first(origins, directions)
            marks.append(time.perf_counter())
            seconds.append(np.diff(marks))
        points, hit_rays, _ = embree.intersects_location(origins, directions, multiple_hits=False)
        distances = np.full(COUNT, np.inf)
        distances[hit_rays] = np.linalg.norm(points - origins[hit_rays], axis=1)
        agreeing = np.isclose(hits.distance, distances, rtol=0, atol=1e-5 * mesh.scale).mean()
        ours, theirs = np.median(seconds, axis=0)
        ratios = [run[1] / run[0] for run in seconds]
        print(
            f"| {Path(model).name}, {len(mesh.faces):,} triangles | {kind}, {(faces >= 0).mean():.0%} hit"
            f" | {theirs:.3f} s | {ours:.3f} s | {statistics.median(ratios):.2f} ({min(ratios):.2f}-{max(ratios):.2f})"
            f" | {agreeing:.4%} |"
        )


def main(runs: str, threads: str, *models: str) -> None:
    print("| Model | Rays | trimesh | umbray | Times as fast | Same distance, to 1e-5 of the size |")
    for model in models:
        compare(model, int(runs), int(threads))


main(*sys.argv[1:])
