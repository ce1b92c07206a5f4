"""`gridmodes track URL`: each window as it ends."""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from ...methods.method import Method
from ...methods.tracking import ModeMeter, Tracking, TrackWindow
from ...methods.tracking.following import follow
from ...methods.tracking.meter import check_settings, usual_window
from ...pmu import Channel, InputError
from ...pmu.live.address import addresses
from ...pmu.live.receiver import Receiver
from ...report.recording.readings import FLAGS, HEADER, alarm_words, rows_of
from ..printing import print_notes
from ..reading import Source
from .common import stopped_by_signals, tell

if TYPE_CHECKING:
    from rich.table import Table

_FOR_STREAMS = ("files", "channels", "keep_suspect")  # of the reading options
_FASTEST_RATE = 32_767  # frames/s; the meter checks the step again once the rate is known
_WIDTHS = (9, 4, 15, 12, 10, 0)


def track_streams(
    source: Source,
    id_codes: Sequence[int],
    duration: float | None,
    settings: tuple[float | None, float, float],
    method: Method | None,
    as_json: bool,
    keep: bool,
) -> Tracking:
    """Until `duration` or Ctrl-C. The result holds the windows only if it is to `keep` them."""
    for name, value in vars(source).items():
        if value is not None and name not in _FOR_STREAMS:
            raise InputError(f"--{name.replace('_', '-')} is for files; a stream takes --duration")
    receiver = Receiver(addresses([str(url) for url in source.files], id_codes), tell, duration)
    window_s, step_s, limit = settings
    window_s = usual_window(min(duration or math.inf, 1e9)) if window_s is None else window_s
    check_settings(window_s, step_s, limit, _FASTEST_RATE)
    if duration is not None and duration < window_s:
        raise InputError(f"--duration {duration:g} does not fill a window of {window_s:g} s")

    def meter_for(channels: Sequence[Channel], rate: float, start: float) -> ModeMeter:
        tell(f"the first window ends at {start + window_s:.7g} s")
        chosen = source.channels or ()
        return ModeMeter(
            *(channels, rate, window_s, step_s, limit, method),
            start=start,
            keep_suspect=source.keep_suspect,
            channels=chosen,
        )

    blank, kept = Tracking(window_s, step_s, limit, ()), []
    alarms = _Alarms(blank, tell if as_json else lambda words: print(words, flush=True))
    with stopped_by_signals(receiver.stop), _display(blank, as_json) as show:
        for window in follow(receiver, meter_for, step_s, source.keep_suspect, tell):
            show(window)
            alarms.announce(window)
            kept += [window] if keep else []
    print_notes(receiver.summary())
    return replace(blank, windows=tuple(kept))


class _Alarms:
    """Says when a flag rises, and when it falls."""

    def __init__(self, settings: Tracking, say: Callable[[str], None]) -> None:
        self._settings, self._say = settings, say
        self._raised: dict[tuple[int, str], float] = {}  # with the end of the last flagged window

    def announce(self, window: TrackWindow) -> None:
        now, limit = window.end_s, self._settings.damping_limit
        for alarm in replace(self._settings, windows=(window,)).alarms:
            if (alarm.mode, alarm.kind) not in self._raised:
                self._say(f"ALARM. {alarm_words(alarm, limit)}")
            self._raised[alarm.mode, alarm.kind] = now
        present = {reading.mode for reading in window.modes}
        for (mode, kind), last in list(self._raised.items()):
            # A mode that one window misses has not recovered.
            if last < now and (mode in present or now - last >= self._settings.window_s / 2):
                why = "has ended" if mode in present else "has lapsed, as the mode is not seen"
                self._say(f"Mode {mode}, at {now:.7g} s: the flag '{FLAGS[kind]}' {why}.")
                del self._raised[mode, kind]


@contextmanager
def _display(settings: Tracking, as_json: bool) -> Iterator[Callable[[TrackWindow], None]]:
    title = f"Windows of {settings.window_s:g} s, every {settings.step_s:g} s."
    title += " ± is one standard error."
    if as_json:
        yield lambda window: print(json.dumps(asdict(window)), flush=True)
    elif sys.stdout.isatty():
        from rich.console import Console
        from rich.live import Live

        console = Console(markup=False, emoji=False, highlight=False)
        # Notes and alarms scroll by above the table.
        with Live(console=console, auto_refresh=False, redirect_stderr=sys.stderr.isatty()) as live:
            yield lambda window: live.update(_table(window, title), refresh=True)
    else:
        lines = [title, _line(HEADER)]  # printed with the first window

        def show(window: TrackWindow) -> None:
            print(*lines, *map(_line, rows_of(window)), sep="\n", flush=True)
            lines.clear()

        yield show


def _line(cells: Sequence[str]) -> str:
    return "  ".join(map(str.rjust, cells, _WIDTHS)).rstrip()


def _table(window: TrackWindow, title: str) -> "Table":
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, caption=title, caption_justify="left", pad_edge=False)
    for heading in HEADER:
        table.add_column(heading, justify="left" if heading == HEADER[-1] else "right")
    for row in rows_of(window):
        table.add_row(*row, style="bold red" if row[1] and row[-1] else None)
    return table
