import json
import re
from pathlib import Path

import numpy as np
import pytest
import umbray
from PIL import Image

FACET = "facet normal 0 0 0\nouter loop\nvertex 0 0 0\nvertex 3 0 1\nvertex 0 2 5\nendloop\nendfacet\n"


@pytest.mark.parametrize(
    ("model", "flags", "keywords"),
    [
        ("models/chair.obj", "--views 24", {"views": 24}),
        ("part.stl", "--views 24", {"views": np.int8(24), "samples": None}),
        (
            "cube.toml",
            "--orbit 5 --view -30,12.5 --projection orthographic --background transparent --ambient-occlusion --ground on",
            {
                "orbit": 5,
                "view": np.array([-30, 12.5]),
                "projection": "orthographic",
                "background": "transparent",
                "ambient_occlusion": True,
                "ground": True,
            },
        ),
        (
            "cube.toml",
            "--views 4 --gi cached --gi-quality 0.5 --gi-memory 8",
            {"views": 4, "gi": "cached", "gi_quality": 0.5, "gi_memory": 8},
        ),
        (
            "cube.toml",
            "--orbit 5 --gi path --aperture 0.5 --focus 3 --shutter 0.5",
            {"orbit": 5, "gi": "path", "aperture": 0.5, "focus": 3, "shutter": 0.5},
        ),
        ("part.stl", "--views 4 --eye 0,0,20", {"views": 4, "eye": (0, 0, 20)}),
        ("cube.toml", "--views 4 --pass normal", {"views": 4, "pass_": "normal"}),
    ],
)
def test_pictures_and_cameras_are_the_programs(folder, program, model, flags, keywords):
    (folder / "part.stl").write_text(f"solid part\n{FACET}endsolid part\n")
    assert program(f"render {model} --size 48x32 {flags} --frames 3 -o a.png --cameras c.json").returncode == 0
    renderer = umbray.Renderer(umbray.load(model), size=(48, 32), **keywords)
    picture = renderer.render(3)
    assert picture.dtype == np.uint8 and picture.flags.writeable
    np.testing.assert_array_equal(picture, np.asarray(Image.open("a.png")))
    written = json.loads((folder / "c.json").read_text())
    camera = renderer.camera(3)
    np.testing.assert_array_equal(camera.transform_matrix, written["frames"][0]["transform_matrix"])
    assert all(getattr(camera, key) == written[key] for key in ["fl_x", "fl_y", "cx", "cy", "w", "h", "projection"])
    assert {str(number): name for number, name in renderer.objects.items()} == written["objects"]


def test_passes_have_their_shapes_and_values(cube):
    renderer = umbray.Renderer(cube, size=(21, 15), eye=(0, 0, 9), target=(0, 0, 0))
    passes = renderer.passes(0, ["color", "depth", "normal", "id", "shadow", "albedo", "motion", "depth"])
    channels = {name: array.shape[2:] for name, array in passes.items()}
    assert channels == {
        "color": (3,),
        "depth": (),
        "normal": (3,),
        "id": (),
        "shadow": (),
        "albedo": (3,),
        "motion": (2,),
    }
    assert all(array.dtype == np.float32 and array.shape[:2] == (15, 21) for array in passes.values())
    assert passes["depth"][7, 10] == pytest.approx(8) and passes["depth"][0, 0] == np.inf
    assert passes["normal"][7, 10].tolist() == [0, 0, 1] and passes["id"][7, 10] == 1
    assert passes["albedo"][7, 10] == pytest.approx([1, 0.2159, 0], abs=1e-4)
    assert not passes["motion"].any()


def test_a_scene_says_what_it_holds(cube):
    assert (cube.frames, cube.summary["triangles"], cube.warnings) == (1, 12, [])
    assert cube.bounds.tolist() == [[-1, -1, -1], [1, 1, 1]]
    assert umbray.load("models/chair.obj", up="z").bounds.tolist() == [[0, 0, -2], [3, 3, 0]]


def test_the_size_of_points_and_the_variant_are_given_to_load(folder):
    (folder / "dots.obj").write_text("v 0 0 0\nv 9 0 0\np 1 2\n")
    hits = umbray.Renderer(umbray.load("dots.obj", point_size=2)).intersect([[0, 0, 5]], [[0, 0, -1]])
    assert hits.distance == pytest.approx([4])
    with pytest.raises(umbray.ArgumentError, match="give it to umbray.load"):
        umbray.Renderer(umbray.load("dots.obj"), variant="red")


def test_an_stl_that_is_stood_upright_keeps_its_coordinates(folder):
    (folder / "part.stl").write_text(f"solid part\n{FACET}endsolid part\n")
    scene = umbray.load("part.stl")
    assert scene.bounds.tolist() == [[0, 0, 0], [3, 2, 5]]
    hits = umbray.Renderer(scene).intersect([[1, 0.5, 9]], [[0, 0, -1]])
    assert hits.distance == pytest.approx([9 - 1 / 3 - 1.25])
    assert hits.normal[0] == pytest.approx(np.array([-2, -15, 6]) / 265**0.5)


def test_the_manuals_example_runs(folder):
    page = (Path(__file__).parents[2] / "docs/datasets.md").read_text()
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)  # noqa: S102
    # Every point is on one of the tetrahedron's four planes.
    points = names["points"]
    heights = np.column_stack([points, 1 - points @ [1 / 3, 1 / 2, 1 / 3]])
    assert len(points) > 1000 and np.abs(heights.min(axis=1)).max() < 1e-4
    assert names["seen_again"].any() and not names["seen_again"].all()
    assert names["lit"][49, 52] == 0 and names["lit"][51, 48] == 1
