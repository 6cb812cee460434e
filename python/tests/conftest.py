import os
import shutil
import subprocess

import pytest

TETRAHEDRON = "v 0 0 0\nv 3 0 0\nv 0 2 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"
CUBE = "version = 1\nobject = { name = 'cube', shape = 'box', size = 2, material.color = '#ff8000' }"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, which holds `models/chair.obj` and `cube.toml`."""
    (tmp_path / "models").mkdir()
    (tmp_path / "models/chair.obj").write_text(TETRAHEDRON)
    (tmp_path / "cube.toml").write_text(CUBE)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cube(folder):
    import umbray

    return umbray.load(folder / "cube.toml")


@pytest.fixture
def program():
    """Runs the program that UMBRAY_PROGRAM names, or that is on the PATH."""
    path = os.environ.get("UMBRAY_PROGRAM") or shutil.which("umbray")
    if path is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("the program is missing (set UMBRAY_PROGRAM)")
    return lambda words: subprocess.run([path, *words.split()], capture_output=True, text=True, check=False)
