"""The look shared by all figures and pages."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import jinja2
import matplotlib.style
from cycler import cycler
from matplotlib.figure import Figure

from ...pmu.saving import digest, save_sealed, unsealed

INK, MUTED, FAINT, ALERT = "#1c2430", "#667085", "#e4e7ec", "#c0362c"
# Distinct to colour-blind readers; markers tell them apart in print.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00"),
    *("#56b4e9", "#6a3d9a", "#8c6d31", "#7f7f7f", "#9aad1e"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "*", "h")
WIDTH = 10.0  # inches: a figure this wide fills the page's column

_SETTINGS: dict[str, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": MUTED,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "grid.color": FAINT,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "savefig.dpi": 150,
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
}

_P = ParamSpec("_P")
_T = TypeVar("_T")


def styled(draw: Callable[_P, _T]) -> Callable[_P, _T]:
    """Run a function under the shared look, leaving the user's matplotlib settings alone."""

    @wraps(draw)
    def wrapped(*args: _P.args, **kwargs: _P.kwargs) -> _T:
        with matplotlib.style.context(["default", _SETTINGS]):
            return draw(*args, **kwargs)

    return wrapped


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def marker(index: int) -> str:
    return MARKERS[index % len(MARKERS)]


@styled
def save_figure(figure: Figure, path: Path) -> Path:
    """Write a figure in the format that the suffix names, making its folder."""
    drawn = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables give names in full
        figure.savefig(drawn, format=path.suffix[1:].lower() or None)
    return save_sealed(path, drawn.getvalue(), "figure")


def write_page(template: str, path: Path, beside: Sequence[Path] = (), **values: object) -> Path:
    """Render a template, with every value escaped, into one self-contained page.

    It records the checksums of the files `beside` it that cannot hold their own.
    """
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parents[1] / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["embedded"] = _embedded
    page = pages.get_template(template).render(values)
    if beside:
        page += f"\n<!-- beside: {' '.join(map(digest, beside))} -->"
    return save_sealed(path, page.encode(errors="replace"), template)


def written_beside(template: str, page: Path) -> Callable[[Path], bool]:
    """A test of whether a file is, unchanged, one of those written with this page."""
    content = unsealed(page, template) if page.is_file() else None
    digests = (content or b"").rpartition(b"\n<!-- beside: ")[2].decode().split()
    return lambda path: digest(path) in digests


def _embedded(png: Path) -> str:
    return "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode("ascii")
