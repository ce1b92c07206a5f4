"""`gridmodes replay`: serve a recording as a live stream."""

from typing import Annotated

import typer

from ..printing import print_notes
from ..reading import Source, reads_recording
from .common import stopped_by_signals, tell


@reads_recording
def replay(
    source: Source,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65_535, help="4712, or 4713 for UDP; 0 for any free one."
        ),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Times real time; inf for as fast as it is read.")
    ] = 1.0,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here. By default only this machine can.")
    ] = "127.0.0.1",
    udp: Annotated[bool, typer.Option("--udp", help="Serve UDP, not TCP.")] = False,
    id_code: Annotated[
        int | None,
        typer.Option("--id", metavar="N", min=0, max=65_535, help="Answer only to this ID code."),
    ] = None,
    integers: Annotated[
        bool, typer.Option("--integers", help="Send phasors and frequency in 16 bits.")
    ] = False,
    rectangular: Annotated[
        bool, typer.Option("--rectangular", help="Send phasors as real and imaginary parts.")
    ] = False,
) -> None:
    """Serve a recording as an IEEE C37.118.2 stream, until Ctrl-C."""
    from ...pmu.live.address import USUAL_PORTS, Address
    from ...pmu.live.programme import Programme
    from ...pmu.live.server import Server

    programme = Programme.of(source.load_window(), integers, polar=not rectangular)
    print_notes(programme.recording.notes)
    scheme = "udp" if udp else "tcp"
    address = Address(scheme, host, USUAL_PORTS[scheme] if port is None else port, id_code=id_code)
    server = Server(programme, address, speed, tell)
    with stopped_by_signals(server.stop):
        print(server.address, flush=True)
        tell(f"serving {programme.seconds:.10g} s to each client that connects; Ctrl-C stops")
        server.serve()
