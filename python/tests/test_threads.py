import _thread
import multiprocessing
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import umbray


def test_ctrl_c_stops_a_render_during_which_other_threads_run(cube):
    # A process in the background starts with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    # It would take hours. The timer can fire only if the interpreter's lock is free.
    renderer = umbray.Renderer(cube, size=(3000, 3000), samples=1024, soft_samples=1024, ambient_occlusion=True, fov=5)
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, _thread.interrupt_main).start()
        renderer.render()
    assert renderer.intersect([[0, 0, 5]], [[0, 0, -1]]).distance == pytest.approx([4])


def test_threads_can_share_a_renderer(cube):
    renderer = umbray.Renderer(cube, size=(24, 24), views=12)
    with ThreadPoolExecutor(4) as pool:
        pictures = list(pool.map(renderer.render, range(12)))
    np.testing.assert_array_equal(pictures, [renderer.render(frame) for frame in range(12)])


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system has no fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_can_load_and_use_its_parents_renderer(folder):
    def picture():
        return umbray.Renderer(umbray.load("models/chair.obj"), size=(16, 16)).render()

    def child():
        np.testing.assert_array_equal([renderer.render(), picture()], [expected] * 2)
        assert umbray.shade(np.zeros((600, 600)), 1, (0, 10)).all()

    renderer = umbray.Renderer(umbray.load("models/chair.obj"), size=(16, 16))
    expected = renderer.render()
    umbray.shade(np.zeros((600, 600)), 1, (0, 10))
    process = multiprocessing.get_context("fork").Process(target=child, daemon=True)
    process.start()
    process.join(120)
    assert process.exitcode == 0
