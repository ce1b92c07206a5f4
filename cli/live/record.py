"""`gridmodes record`: save live streams."""

from pathlib import Path
from typing import Annotated

import typer

from ..printing import print_notes
from .common import Duration, IdCodes, stopped_by_signals, tell


def record(
    urls: Annotated[
        list[str], typer.Argument(metavar="URL...", help="tcp://HOST:PORT or udp://HOST:PORT.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="FILE.csv", help="An earlier file is kept as FILE.1.csv.")
    ],
    id_codes: IdCodes = None,
    duration: Duration = None,
) -> None:
    """Save every channel of IEEE C37.118.2 streams, until Ctrl-C."""
    from ...pmu.live.address import addresses
    from ...pmu.live.capture import PATIENCE_S, capture
    from ...pmu.live.receiver import Receiver
    from ...pmu.saving import require_writable

    require_writable(out)
    receiver = Receiver(addresses(urls, id_codes or ()), tell, duration, PATIENCE_S, keep_late=True)
    with stopped_by_signals(receiver.stop):
        capture(receiver, out, tell)
    print_notes(receiver.summary())
