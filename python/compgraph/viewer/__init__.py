"""Interactive filtering in napari: ``pip install napari PySide6-Essentials``.

The modules here hold the logic, and only those of `_qt` import Qt.
"""

import os
import sys
from typing import TYPE_CHECKING, Any

from .._checks import optional_import

if TYPE_CHECKING:
    from ..io._names import FilePath

__all__ = ["launch"]

_SAMPLE_MIN_AREA = 200
_LEAST_WINDOW = (1400, 860)  # the docks take half of napari's default


def _check_display() -> None:
    """Without one, Qt aborts the process."""
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, names)):
        raise OSError("the viewer needs a display, and DISPLAY is not set")


def _open_window(path: "FilePath | None", segment: bool) -> tuple[Any, Any]:
    """The napari viewer, and the widget docked in it."""
    napari = optional_import("napari", "the viewer")
    from ._files import read_layers, sample_layers

    layers = sample_layers() if path is None else read_layers(path)
    _check_display()
    from qtpy.QtCore import QSize, QTimer

    from ._layers import put_frames_on_sliders
    from ._qt.segment import SegmentWidget
    from ._qt.widget import FilterWidget

    viewer = napari.Viewer(title="compgraph", show=False)
    for data, options, kind in layers:
        viewer.add_layer(napari.layers.Layer.create(data, options, kind))
    put_frames_on_sliders(viewer, viewer.layers[-1])
    viewer.canvas.overlays.scale_bar.visible = any("units" in options for _, options, _ in layers)
    if segment:  # in a composite, the nuclei are usually the first channel
        viewer.layers.selection.active = viewer.layers[0]
    widget = SegmentWidget(viewer) if segment else FilterWidget(viewer)
    title = "Segment and learn" if segment else "Connected filter"
    viewer.window.add_dock_widget(widget, name=title, add_vertical_stretch=False)
    viewer.show()
    room, now = widget.screen().availableSize(), widget.window().size()
    widget.window().resize(now.expandedTo(QSize(*_LEAST_WINDOW).boundedTo(room)))
    QTimer.singleShot(0, viewer.fit_to_view)  # once the dock has taken its share of the window
    if path is None and isinstance(widget, FilterWidget):
        widget.bounds.set_bounds(_SAMPLE_MIN_AREA, None)
    return viewer, widget


def _show(path: "FilePath | None", *, segment: bool = False) -> None:
    _window = _open_window(path, segment)  # held, so that it is not collected while it runs
    sys.modules["napari"].run()


def launch(path: "FilePath | None" = None) -> None:
    """Open napari with the filter widget docked, and return when its window is closed.

    Parameters
    ----------
    path
        An image in any format that `imread` takes, or a stored graph. By default, a photograph.

    Examples
    --------
    >>> import compgraph as cg
    >>> from compgraph.viewer import launch
    >>> from skimage import data
    >>> cg.imwrite("photo.png", data.chelsea())
    >>> launch("photo.png")  # returns when you close the window
    """
    _show(path)
