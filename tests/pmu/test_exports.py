"""The files in `exports` each give the answer that `answers.json` has for them.

All hold one ringdown. They are made up, after public bug reports and the layouts of historians
and simulators.
"""

import json
from datetime import datetime

import pytest

from gridmodes.methods import analyse
from gridmodes.pmu import InputError, read
from support.samples import sample

ANSWERS = json.loads(sample("exports/answers.json").read_text(encoding="utf-8"))
REFUSED = {"bare_decimal_commas"}


@pytest.mark.parametrize("name", sorted(REFUSED))
def test_what_a_file_cannot_settle_is_refused(name):
    assert "refused" in ANSWERS[name]["outcome"]
    with pytest.raises(InputError, match=ANSWERS[name]["word"]):
        read(sample(f"exports/{ANSWERS[name]['file']}"))


@pytest.mark.parametrize("name", sorted(ANSWERS.keys() - REFUSED))
def test_every_export_gives_its_answer(name):
    answer = ANSWERS[name]
    recording = read(sample(f"exports/{answer['file']}"))
    channels = {channel.name: channel for channel in recording.channels}
    kinds = [channel.kind for channel in recording.channels]

    modes = [mode for mode in analyse(recording).to_dict()["modes"] if mode["frequency_hz"] > 0.1]
    strongest = max(modes, key=lambda mode: mode["energy"])
    assert strongest["frequency_hz"] == pytest.approx(answer["mode"]["hz"], rel=0.01)
    assert 100 * strongest["damping_ratio"] == pytest.approx(answer["mode"]["percent"], abs=0.5)

    if "word" in answer:
        assert any(answer["word"] in note for note in recording.notes)
    if "samples" in answer:
        assert (len(recording.values), recording.rate) == (answer["samples"], answer["rate"])
    if "seconds" in answer:
        assert recording.end - recording.start == pytest.approx(answer["seconds"], abs=0.05)
    if "clock" in answer:
        late = (recording.clock - datetime.fromisoformat(answer["clock"])).total_seconds()
        assert late + recording.start == pytest.approx(0, abs=2e-3)
    if "names" in answer:
        assert list(channels) == answer["names"]
    assert not [text for text in answer.get("left_out", ()) if any(text in n for n in channels)]
    assert kinds[: len(answer.get("kinds", ()))] == answer.get("kinds", [])
    for channel, unit in answer.get("units", {}).items():
        assert channels[channel].unit == unit
    for channel, (low, high) in answer.get("within", {}).items():
        values = recording.select(channel).values
        assert low <= values.min() <= values.max() <= high
    if "power_mw" in answer:
        power = recording.values[:, kinds.index("P")]
        assert power.mean() == pytest.approx(answer["power_mw"], rel=0.02)
