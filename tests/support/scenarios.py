"""Short scenarios for tests."""

from pathlib import Path

from gridmodes.models.definitions import scenario_from_table


def scenario(name="test", folder=Path(), **table):
    return scenario_from_table(name, table, folder)


def pulse(kind, site, size, start=0.1, duration=0.2):
    return {"kind": kind, "site": site, "start": start, "duration": duration, "size": size}


def short_trip():
    trip = {"kind": "trip", "site": "G3", "start": 4}
    return scenario("short-trip", grid="kundur", kind="trip", events=[trip], window=[0, 6])
