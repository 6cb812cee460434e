import pickle

import numpy as np
import pytest
import umbray

ORIGINS = np.array([[0, 0, 5], [7, 0, 0], [0, 9, 0], [0, 0, 0]])
DIRECTIONS = np.array([[0, 0, -2], [-1, 0, 0], [1, 0, 0], [0, 3, 0]])
FORMS = [
    np.ndarray.tolist,
    np.asfortranarray,
    lambda array: array.astype(np.int8),
    lambda array: array.astype(np.float16),
    lambda array: array.astype(">f8"),
    lambda array: array.astype(np.float32).repeat(2, axis=1)[:, ::2],
    lambda array: array[::-1].astype(float)[::-1],
    lambda array: np.frombuffer(b"?" + array.astype(float).tobytes(), offset=1).reshape(array.shape),
]


@pytest.mark.parametrize("form", FORMS)
def test_rays_of_any_type_and_order(cube, form):
    renderer = umbray.Renderer(cube)
    hits = renderer.intersect(form(ORIGINS), form(DIRECTIONS))
    assert hits.distance == pytest.approx([4, 6, np.inf, 1])
    assert hits.object.tolist() == [1, 1, 0, 1]
    assert hits.normal.tolist() == [[0, 0, 1], [1, 0, 0], [0, 0, 0], [0, -1, 0]]
    assert renderer.occluded(form(ORIGINS), form(ORIGINS + 3 * DIRECTIONS)).tolist() == [True, False, False, True]


def test_no_rays_give_no_answers(cube):
    renderer = umbray.Renderer(cube)
    none = np.empty((0, 3))
    assert renderer.intersect(none, none).normal.shape == (0, 3) and renderer.occluded(none, none).shape == (0,)


@pytest.mark.parametrize("form", FORMS)
def test_a_wall_casts_a_shadow_of_its_own_height(form):
    heights = np.zeros((3, 9), int)
    heights[:, 2] = 35
    lit = umbray.shade(form(heights), cell_size=(10, 500), sun=(270, 45))
    assert lit.dtype == np.uint8 and lit.tolist() == [[1, 1, 1, 0, 0, 0, 1, 1, 1]] * 3


def test_voids_stay_voids():
    heights = np.ma.masked_equal([[0, -9999, 0], [0, 0, np.nan]], -9999)
    assert umbray.shade(heights, 30, light=(0, 100, 0)).tolist() == [[1, 255, 1], [1, 1, 255]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda _, renderer: renderer.intersect([0, 0, 5], DIRECTIONS), r"origins.*\(n, 3\).*\(3,\)"),
        (lambda _, renderer: renderer.intersect(ORIGINS, DIRECTIONS.T), "directions"),
        (lambda _, renderer: renderer.intersect(ORIGINS, DIRECTIONS[:2]), "4 origins but 2 directions"),
        (lambda _, renderer: renderer.intersect(ORIGINS, DIRECTIONS * 0), r"directions\[0\]"),
        (lambda _, renderer: renderer.intersect(ORIGINS * 1j, DIRECTIONS), "origins.*complex"),
        (lambda _, renderer: renderer.occluded(ORIGINS, [[1, 2, 3], [4]]), "targets"),
        (lambda _, renderer: renderer.occluded(ORIGINS, ORIGINS * np.nan), r"targets\[0\].*finite"),
        (lambda _, renderer: renderer.render(-1), "frame"),
        (lambda _, renderer: renderer.render(0.5), "frame"),
        (lambda _, renderer: renderer.camera(1), "no frame 1"),
        (lambda _, renderer: renderer.passes(0, ["normals"]), "passes.*`normals`.*normal,"),
        (lambda _, renderer: renderer.passes(0, 7), "passes"),
        (lambda scene, _: umbray.Renderer(scene, size=(0, 4)), "^size"),
        (lambda scene, _: umbray.Renderer(scene, size=(4, 4, 4)), "^size"),
        (lambda scene, _: umbray.Renderer(scene, samples=-1), "^samples"),
        (lambda scene, _: umbray.Renderer(scene, eye=(0, np.inf, 0)), "^eye.*finite"),
        (lambda scene, _: umbray.Renderer(scene, view={}), "^view"),
        (lambda scene, _: umbray.Renderer(scene, projection="fisheye"), "^projection.*orthographic"),
        (lambda scene, _: umbray.Renderer(scene, ambient_occlusion="yes"), "^ambient_occlusion"),
        (lambda scene, _: umbray.Renderer(scene, lightsize=3), "^lightsize.*`light_size`"),
        (lambda scene, _: umbray.Renderer(scene, up="z"), "^up.*umbray.load"),
        (lambda scene, _: umbray.Renderer(scene, camera="side"), "camera `side`"),
        (lambda *_: umbray.Renderer("cube.toml"), "^scene"),
        (lambda *_: umbray.load(None), "^path"),
        (lambda *_: umbray.shade([1, 2], 30, (0, 10)), "^heights"),
        (lambda *_: umbray.shade([[1, 2]], -1, (0, 10)), "^cell_size"),
        (lambda *_: umbray.shade([[1, 2]], 30, (0, 100)), "sun"),
        (lambda *_: umbray.shade([[1, 2]], 30), "sun or light"),
        (lambda *_: umbray.shade([[1, 2]], 30, (0, 10), threads=0), "threads"),
    ],
)
def test_a_wrong_argument_is_named(cube, call, words):
    with pytest.raises(umbray.ArgumentError, match=words):
        call(cube, umbray.Renderer(cube, size=(8, 8)))


def test_a_failure_has_the_programs_message(folder, program):
    (folder / "wrong.obj").write_text("v 0 0 0\nf 1 2 3\n")
    with pytest.raises(umbray.Error) as caught:
        umbray.load("wrong.obj")
    assert program("render wrong.obj").stderr == f"error: {caught.value}\n"
    assert type(pickle.loads(pickle.dumps(caught.value))) is umbray.Error
