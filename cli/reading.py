"""The FILE argument and the reading options, shared by every command that takes a recording."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..pmu import Recording


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


@dataclass(frozen=True)
class Source:
    """A recording's files, and how the user asked for them to be read."""

    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Text, Excel, Parquet, MATLAB, NumPy, COMTRADE or PSCAD files; a folder or an "
            "archive of them; or - for a pipe.",
        ),
    ]
    start: Annotated[
        str | None, _option("--start", "S", "Start of the window: seconds, or a clock time.")
    ] = None
    end: Annotated[
        str | None, _option("--end", "S", "End of the window: seconds, or a clock time.")
    ] = None
    channels: Annotated[
        list[str] | None, _option("--channels", "GLOB", "Use only these channels. Repeatable.")
    ] = None
    rate: Annotated[
        float | None, _option("--rate", "HZ", "Samples a second, for a file with no usable times.")
    ] = None
    time_column: Annotated[
        str | None, _option("--time-column", "NAME", "The time column: name, number, or 'none'.")
    ] = None
    table: Annotated[
        str | None, _option("--table", "NAME", "The sheet, or the matrices with commas between.")
    ] = None
    encoding: Annotated[
        str | None, _option("--encoding", "NAME", "The text encoding, such as cp1251.")
    ] = None
    decimal: Annotated[str | None, _option("--decimal", "MARK", "The decimal mark: . or ,")] = None
    date_order: Annotated[
        str | None, _option("--date-order", "ORDER", "How 01/02/03 is meant: dmy, mdy or ymd.")
    ] = None
    keep_suspect: Annotated[
        bool,
        typer.Option("--keep-suspect", help="Keep flagged, zeroed, stale and outlying samples."),
    ] = False

    @property
    def name(self) -> str:
        """What a report calls the recording."""
        from ..pmu.sources.files import name_of
        from ..pmu.wording import listed, readable

        return listed((readable(name_of(file).absolute().name) for file in self.files), 3)

    def load(self) -> "Recording":
        """The record, cleaned, in the chosen channels; of a large file, only around the window."""
        from ..pmu.choices import Choices
        from ..pmu.loading import load

        options: dict[str, Any] = vars(self) | {"channels": tuple(self.channels or ())}
        recording = load(options.pop("files"), Choices(**options, progress=True))
        recording.require_phasors()
        return recording

    def require_apart(self, figure: Path | None, report: Path | None) -> None:
        """Refuse, before any work, an output that cannot be written or would replace an input."""
        from ..pmu.saving import require_writable

        outputs = [figure] if figure else []
        if report is not None:
            if report.is_file():
                raise typer.BadParameter(
                    f"{report} is a file; name a folder", param_hint="--report"
                )
            outputs += [report / "report.html", *filter(Path.is_file, report.glob("*.png"))]
        for output in outputs:
            require_writable(output, self.files)

    def window(self, recording: "Recording") -> tuple[float | None, float | None]:
        """`--start` and `--end` in seconds on the recording's axis; None where not given."""
        from ..pmu.moments import seconds_at

        start, end = (
            None if text is None else seconds_at(text, recording) for text in (self.start, self.end)
        )
        return start, end

    def load_window(self) -> "Recording":
        """The record from `--start` to `--end`."""
        recording = self.load()
        return recording.between(*self.window(recording))


def reads_recording(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command FILE and the reading options, as the `Source` in its first parameter."""
    shared = inspect.signature(Source).parameters
    _, *own = inspect.signature(command, eval_str=True).parameters.values()

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        source = Source(**{name: arguments.pop(name) for name in shared})
        source.require_apart(arguments.get("figure"), arguments.get("report"))
        command(source, **arguments)

    file, *options = shared.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (file, *own, *options)]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
