"""One real napari window for the tests that need one, and a user's hands on the widget."""

import atexit
import gc
import os
import shutil
import subprocess
import sys
import time
from unittest import mock

import numpy as np
import pytest
from skimage import data

NO_WINDOW = (
    "the viewer's window needs a screen or xvfb, and the libraries of Qt and OpenGL: "
    "install the system packages that .ci/run lists"
)
# In a process of its own, as Qt aborts one that cannot open a window.
PROBE = """
import vispy
from qtpy import QtGui, QtWidgets
application = QtWidgets.QApplication([])
raise SystemExit(not QtGui.QOpenGLContext().create())
"""


class User:
    """Works the widget through its controls, and reads what the viewer shows."""

    def __init__(self, viewer, widget):
        self.viewer, self.widget = viewer, widget
        self.notes = []  # napari's notifications

    def wait_until(self, condition):
        from qtpy.QtWidgets import QApplication

        deadline = time.monotonic() + 180
        QApplication.processEvents()
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)
            QApplication.processEvents()

    def wait(self):
        self.wait_until(lambda: not self.widget.worker.busy)

    def choose(self, **texts):
        self.wait()
        for name, text in texts.items():
            combo = getattr(self.widget.choices, name)
            assert combo.findText(text) >= 0 and not combo.isHidden(), (name, text)
            combo.setCurrentText(text)
            if name in (
                "layer",
                "channels",
                "strategy",
                "task",
            ):  # they decide what the others offer
                self.wait()
        self.wait()

    def type(self, **texts):
        from qtpy.QtCore import Qt
        from qtpy.QtTest import QTest

        for name, text in texts.items():
            box = getattr(self.widget.bounds, name, None) or getattr(self.widget.choices, name)
            box.clear()
            QTest.keyClicks(box, str(text))
            QTest.keyClick(box, Qt.Key.Key_Return)
        self.wait()

    def press(self, button, file=None):
        """`file` is the answer to the dialog that the button opens."""
        assert button.isEnabled() and not button.isHidden()
        answer = mock.Mock(return_value=(str(file or ""), ""))
        dialogs = {"getOpenFileName": answer, "getSaveFileName": answer}
        with mock.patch.multiple("qtpy.QtWidgets.QFileDialog", **dialogs):
            button.click()
        self.wait()

    def mouse(self, target, *points):
        """Press at the first point, move through the others, and release."""
        from qtpy.QtCore import QEvent, QPointF, Qt
        from qtpy.QtGui import QMouseEvent
        from qtpy.QtWidgets import QApplication

        left, none, kinds = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, QEvent.Type
        steps = [(kinds.MouseButtonPress, points[0], left, left)]
        steps += [(kinds.MouseMove, point, none, left) for point in points[1:]]
        steps += [(kinds.MouseButtonRelease, points[-1], left, none)]
        for kind, point, button, held in steps:
            at, plain = QPointF(*point), Qt.KeyboardModifier.NoModifier
            event = QMouseEvent(kind, at, target.mapToGlobal(at), button, held, plain)
            QApplication.sendEvent(target, event)
            self.wait()

    def click(self, *positions):
        """On the canvas, at world coordinates; more than one makes a drag."""
        self.viewer.reset_view()
        canvas, camera = self.viewer.window._qt_viewer.canvas.native, self.viewer.scene.camera
        middle = np.array([canvas.height(), canvas.width()]) / 2
        points = (np.array(positions) - camera.center[-2:]) * camera.zoom + middle
        self.mouse(canvas, *points[:, ::-1])

    def delete(self, *names):
        """These layers, or all. napari then needs the canvas's OpenGL context to be current."""
        self.wait()
        self.viewer.window._qt_viewer.canvas.native.makeCurrent()
        for name in names:
            self.viewer.layers.remove(name)
        if not names:
            self.viewer.layers.clear()

    def shown(self):
        return [layer.name for layer in self.viewer.layers if layer.visible]

    def errors(self):
        return [note.message for note in self.notes if note.severity == "error"]

    def run_copied_code(self):
        from qtpy.QtWidgets import QApplication

        self.press(self.widget.files.copy)
        names = {"viewer": self.viewer}
        exec(QApplication.clipboard().text(), names)
        return names

    def check(self, expected, *names):
        """The result's layers, and the copied code, both give the library's result."""
        assert not self.errors()
        layers = [self.viewer.layers[f"{name} result"] for name in names]
        assert all(layer.visible for layer in layers)
        shown = np.stack([one.data for one in layers]) if len(layers) > 1 else layers[0].data
        np.testing.assert_array_equal(shown, expected, strict=True)
        np.testing.assert_array_equal(self.run_copied_code()["result"], expected, strict=True)


def start_xvfb():
    """It ends at exit, and after Qt, which cannot outlive its screen."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp"]
    server = subprocess.Popen(
        [*command, "-noreset"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    )
    atexit.register(server.terminate)
    if number := server.stdout.readline().strip():
        os.environ["DISPLAY"] = f":{number}"


@pytest.fixture(scope="session")
def screen():
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        if not shutil.which("Xvfb"):
            pytest.skip(NO_WINDOW)
        start_xvfb()
    if subprocess.run([sys.executable, "-c", PROBE], capture_output=True, timeout=200).returncode:
        pytest.skip(NO_WINDOW)


@pytest.fixture
def model():
    """napari without a window. Even that loads fontconfig."""
    try:
        import vispy  # noqa: F401
    except (ImportError, OSError):
        pytest.skip(NO_WINDOW)
    from napari.components import ViewerModel

    return ViewerModel()


@pytest.fixture(scope="session")
def window(screen):
    import napari
    from napari.settings import get_settings

    get_settings()._config_path = None  # leave the developer's own settings as they are
    viewer = napari.Viewer()
    viewer.window.resize(1000, 600)
    gc.freeze()  # napari collects garbage for each layer that goes
    yield viewer
    gc.unfreeze()
    viewer.close()


@pytest.fixture
def panel():
    """The class of the widget that the user works."""
    from compgraph.viewer._qt.widget import FilterWidget

    return FilterWidget


@pytest.fixture
def user(window, panel, monkeypatch):
    from napari.utils.notifications import notification_manager

    user = User(window, panel(window))
    escaped = []  # Qt hands the exceptions of slots to this hook
    monkeypatch.setattr("sys.excepthook", lambda *error: escaped.append(error[1]))
    monkeypatch.setattr(notification_manager, "dispatch", user.notes.append)
    dock = window.window.add_dock_widget(user.widget, name="filter")
    user.wait_until(user.widget.isVisible)
    yield user
    if user.widget.parent() is not None:
        window.window.remove_dock_widget(dock)
    user.delete()
    if escaped:
        raise escaped[0]


@pytest.fixture
def photo():
    return data.astronaut()[90:138, 180:244].copy()
