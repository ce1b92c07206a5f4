from dataclasses import replace

import pytest

from gridmodes.models import load_scenario, scenario_names
from gridmodes.pmu import InputError
from support.scenarios import pulse, scenario

GOOD = {"grid": "kundur", "events": [pulse("voltage", "G1", 0.01)], "window": [0.4, 2]}
TRIP = {"kind": "trip", "site": "G3", "start": 1}


def test_each_built_in_scenario_is_valid_and_distinct():
    scenarios = [load_scenario(name) for name in scenario_names()]
    assert len({s.fingerprint for s in scenarios}) == len(set(scenarios)) == len(scenarios)
    assert all(s.description for s in scenarios)


def test_an_unknown_scenario_lists_the_known():
    with pytest.raises(InputError, match="choose from kundur-small"):
        load_scenario("kundur")


def test_the_fingerprint_follows_the_definition_alone():
    base = scenario(**GOOD)
    assert replace(base, name="other", description="new").fingerprint == base.fingerprint
    assert scenario(**GOOD | {"window": [0.4, 2.0]}).fingerprint == base.fingerprint
    changes = [
        {"window": [0.4, 3]},
        {"events": [pulse("voltage", "G1", 0.02)]},
        {"set": {"SEXS": {"K": 21}}},
        {"linear": True},
    ]
    assert base.fingerprint not in {scenario(**GOOD | change).fingerprint for change in changes}


def test_a_case_file_counts_by_its_content(tmp_path):
    def fingerprint(name, content):
        (tmp_path / name).write_bytes(content)
        table = {"case": name, "events": GOOD["events"], "window": GOOD["window"]}
        return scenario(folder=tmp_path, **table).fingerprint

    assert fingerprint("a.raw", b"1\n") == fingerprint("b.raw", b"1\r\n")
    assert fingerprint("a.raw", b"1\n") != fingerprint("a.raw", b"2\n")


def test_changes_are_laid_over_a_built_in_scenario():
    changed = scenario(like="kundur-large-linear", set={"SEXS": {"K": 50}})
    assert (changed.linear, changed.events) == (True, load_scenario("kundur-large").events)
    assert (changed.source.set["SEXS"]["K"], changed.source.set["SEXS"]["TE"]) == (50, 0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"windw": [1, 2]}, "unknown key 'windw'"),
        ({"case": "x.xlsx"}, "exactly one of"),
        ({"grid": "texas"}, "grid must be one of kundur"),
        ({"kind": "storm"}, "kind must be one of"),
        ({"window": 3}, r"window must be \[start, end\]"),
        ({"window": [2, 1]}, "end after it starts"),
        ({"window": [0.3, 2]}, "start it at 0.32 s"),
        ({"window": [0.405, 2]}, "multiple of 0.01 s"),
        ({"window": [1, 1e9]}, "up to 3600 s"),
        ({"events": []}, "needs events"),
        ({"events": ["G1"]}, r"events\[1\] must be a table"),
        ({"events": [{"kind": "voltage", "site": "G1", "start": 0}]}, r"\[1\].size is missing"),
        ({"events": [pulse("kick", "G1", 1)]}, r"events\[1\].kind must be one of"),
        ({"events": [pulse("fault", 7, 0.1)]}, "site must be text"),
        ({"events": [pulse("fault", "B7", -1)]}, "size cannot be -1"),
        ({"events": [TRIP | {"duration": 1}]}, "trips for good"),
        ({"events": [pulse("fault", "B7", 0.1)], "linear": True}, "only pulses"),
        ({"kind": "ambient"}, "has no events"),
        ({"kind": "trip", "events": [TRIP | {"start": 5}]}, "inside the window"),
        ({"set": {"SEXS": {"K": "high"}}}, "set.SEXS.K must be a number"),
    ],
)
def test_a_bad_table_names_the_scenario_and_the_key(change, message):
    with pytest.raises(InputError, match=f"scenario mine: .*{message}"):
        scenario("mine", **GOOD | change)
