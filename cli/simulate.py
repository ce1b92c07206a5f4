"""`gridmodes simulate`: a scenario's recording, with its truth beside it."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    scenario: Annotated[str, typer.Argument(help="A name from `gridmodes list`.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="Where the recording goes.")],
    snr: Annotated[
        str, typer.Option(metavar="DB|none", help="Noise, below each channel's fluctuation.")
    ] = "20",
    seed: Annotated[int, typer.Option(metavar="N", help="Seed of the sensor noise.")] = 0,
    load_seed: Annotated[
        int, typer.Option(metavar="N", help="Seed of the load noise, where there is any.")
    ] = 0,
    channels: Annotated[
        str, typer.Option(metavar="SET", help="A channel set, or patterns joined by commas.")
    ] = "all",
    rate: Annotated[float, typer.Option(metavar="HZ", help="Samples a second.")] = 100.0,
) -> None:
    """Write a scenario's recording and its true modes.

    The modes go in FILE.truth.json.
    """
    from .. import models
    from ..models.export import export, require_channels
    from ..models.simulation import is_cached
    from ..pmu import InputError
    from ..pmu.saving import require_writable

    try:
        snr_db = None if snr.casefold() == "none" else float(snr)
    except ValueError:
        raise InputError(f"--snr must be a number of decibels or none, not {snr!r}") from None
    if out.suffix.casefold() != ".csv" or out.is_dir():
        raise InputError(f"--out must name a .csv file, not {out}")
    if scenario not in models.scenario_names():
        from ..bench.planning.suite import built_in_scenarios

        if scenario in built_in_scenarios():
            raise InputError(
                f"{scenario} is drawn for each seed by `gridmodes bench`, and has no one record; "
                f"choose from {', '.join(models.scenario_names())}"
            )
    definition = models.load_scenario(scenario)
    sensors = models.Sensors(channels=channels, snr_db=snr_db, rate=rate)
    for flag, value in (("--seed", seed), ("--load-seed", load_seed)):
        if value < 0:
            raise InputError(f"{flag} must be zero or more, not {value}")
    for path in (out, out.with_suffix(".truth.json")):
        require_writable(path)
    if not is_cached(definition, load_seed):
        require_channels(definition, sensors)
        print(f"simulating {scenario}; later runs will use the cache", file=sys.stderr)
    simulation = models.simulate(definition, load_seed)
    for note in simulation.notes:
        print(f"warning: {note}", file=sys.stderr)
    truth_file = export(simulation, sensors, seed, out)
    print(f"wrote {out} and {truth_file}", file=sys.stderr)
