"""Write the report of a result."""

from pathlib import Path

from ..bench import Run
from ..methods import Analysis, Location
from ..pmu import InputError
from .benchmark.page import write_run_report
from .recording.page import write_analysis_report
from .recording.sources_page import write_location_report


def write_report(
    result: Analysis | Location | Run, folder: str | Path, *, title: str = "Recording"
) -> Path:
    """Write report.html, a page that needs no other file, and its figures as PNG files.

    A run's report also comes as report.md, with each table as Markdown, CSV and LaTeX.
    An earlier report is replaced; any other file in the way is kept as NAME.1.EXT, with a note.

    Args:
        result: An analysis, what `locate` found, or a benchmark run.
        folder: Where the files go. It is made if need be.
        title: What the page of an analysis calls the recording.

    Returns:
        The path of report.html.

    Raises:
        InputError: The result has no report, or `folder` is a file.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> gm.write_report(gm.analyse(ringdown), "report").as_posix()
        'report/report.html'
    """
    folder = Path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file; name a folder for the report")
    if isinstance(result, Analysis):
        return write_analysis_report(result, folder, title)
    if isinstance(result, Location):
        return write_location_report(result, folder, title)
    if isinstance(result, Run):
        write_run_report(result, folder)
        return folder / "report.html"
    raise InputError(
        f"there is no report of a {type(result).__name__}; give an analysis or a benchmark run, "
        "or draw it with gridmodes.plot"
    )
