"""The look of every plot, and saving one whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError
from .output import whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Without dates and with a fixed salt, the same data gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
_STYLE: Any = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "grid.alpha": 0.3,
    "legend.fontsize": "small",
    "lines.markersize": 4,
    "savefig.dpi": 130,
    "svg.hashsalt": "ofdm-im",
}


@contextmanager
def plot_file(path: str | Path, size: tuple[float, float] = (7.5, 5.0)) -> Iterator["Figure"]:
    """Yield an empty figure of `size` inches, and save it if the block ends cleanly.

    Enter it before long work: a bad path or extension is refused at once. The figure draws on Agg
    and never touches pyplot, so it needs no display and leaves a caller's own plots alone.
    """
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(f"cannot tell how to draw {path}; end its name with .png, .svg or .pdf")
    with whole_file(path) as stream:
        from matplotlib import rc_context
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        with rc_context(_STYLE):
            figure = Figure(figsize=size, layout="constrained")
            FigureCanvasAgg(figure)
            yield figure
            figure.savefig(stream, format=kind, metadata=_METADATA[kind])
