"""The results of Modelica and PSCAD, NumPy files, and MATLAB files of several matrices."""

import struct

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from gridmodes.pmu import InputError, read
from support.exports import CLOCK, NAMES, ringdown

TIMES = np.arange(150) / 30
VALUES = ringdown(TIMES, 0.05).round(3)
SPEEDS = 1 + (VALUES - 700) / 1e4


def headers(recording):
    return [channel.header for channel in recording.channels]


@pytest.mark.parametrize("layout", ["binTrans", "binNormal"])
def test_a_modelica_result(tmp_path, layout):
    def letters(*lines):
        return np.array([list(line.ljust(40)) for line in lines])

    matrices = {
        "name": letters("time", "H", "line.P", "gen.P", "gen.w", "shaft.w"),
        "description": letters("Time [s]", "", "Flow [MW]", "Power [MW]", "[rad/s|rpm]", ""),
        "dataInfo": np.array([[0, 1], [1, 2], [2, -2], [2, 2], [2, 3], [2, 3]], dtype="i4"),
        "data_1": np.array([[0, 6.5], [5, 6.5]]),
        "data_2": np.c_[TIMES, VALUES[:, :2]],
    }
    stored = {name: m.T.copy() if layout == "binTrans" else m for name, m in matrices.items()}
    kind = letters("Atrajectory", "1.1", "", layout)
    savemat(tmp_path / "res.mat", {"Aclass": kind, **stored}, format="4")
    recording = read(tmp_path / "res.mat")
    assert headers(recording) == ["gen.P [MW]", "gen.w [rad/s]"]
    np.testing.assert_array_equal(recording.values, VALUES[:, :2])
    opposite = read(tmp_path / "res.mat", channels="line.P")
    np.testing.assert_array_equal(opposite.values, -VALUES[:, :1])


def test_a_pscad_run_in_several_files_is_read_from_any_of_them(tmp_path):
    values = np.hstack([VALUES + k for k in range(4)])
    lines = [f'PGB({n + 1}) Output Desc="P" Group="G{n}" Max=2.0 Units="MW"' for n in range(12)]
    (tmp_path / "run.inf").write_text("\n".join(lines), encoding="utf-8")
    for part, columns in enumerate([values[:, :10], values[:, 10:]], 1):
        np.savetxt(
            tmp_path / f"run_0{part}.out",
            np.c_[TIMES, columns],
            " %.8E",
            header="Case 7",
            comments="",
        )
    for source in ("run.inf", "run_02.out", ""):
        recording = read(tmp_path / source)
        assert headers(recording) == [f"G{n} P [MW]" for n in range(12)]
        np.testing.assert_allclose(recording.values, values)
    (tmp_path / "run_01.out").unlink()
    recording = read(tmp_path / "run_02.out")
    assert headers(recording) == ["G10 P [MW]", "G11 P [MW]"]
    assert "found 1 of the 2 .out files" in recording.notes[0]
    (tmp_path / "run.inf").write_text("\n".join(lines[:11]), encoding="utf-8")
    with pytest.raises(InputError, match="does not fit the 11 of its"):
        read(tmp_path / "run_02.out")


@pytest.mark.parametrize(
    "arrays",
    [
        {"t": TIMES, "y": VALUES.T, "labels": np.array(NAMES, dtype="S")},
        {"data": VALUES, "fs": 30, "channels": NAMES},
        {"time": TIMES, **dict(zip(NAMES, VALUES.T, strict=True))},
        {"at": np.datetime64(CLOCK) + (1e9 * TIMES).astype("m8[ns]"), "x": VALUES, "names": NAMES},
        {"table": np.rec.fromarrays([TIMES, *VALUES.T], names=["time", *NAMES])},
    ],
    ids=["transposed", "stated rate", "vectors", "dates", "structured"],
)
def test_a_numpy_archive(tmp_path, arrays):
    np.savez_compressed(tmp_path / "event.npz", **arrays)
    recording = read(tmp_path / "event.npz")
    assert (recording.rate, headers(recording)) == (30, NAMES)
    np.testing.assert_array_equal(recording.values, VALUES)


class Touches:
    """Unpickled, it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def test_objects_in_numpy_files_are_never_unpickled(tmp_path):
    trap = np.array([Touches(tmp_path / "touched")] * 3)
    np.savez(tmp_path / "a.npz", t=TIMES, y=VALUES, names=trap)
    assert "did not open names" in read(tmp_path / "a.npz").notes[0]
    np.save(tmp_path / "b.npy", trap)
    with pytest.raises(InputError, match="can run code"):
        read(tmp_path / "b.npy")
    assert not (tmp_path / "touched").exists()


@pytest.mark.parametrize(
    ("variables", "sites"),
    [
        ({"t": TIMES, "Pe": VALUES, "omega": SPEEDS, "H": [4, 5, 6]}, ["1", "2", "3"]),
        (
            {"t": TIMES, "power": VALUES.T, "speed": SPEEDS.T, "gens": ["G4", "G5", "G6"]},
            ["G4", "G5", "G6"],
        ),
        ({"t": TIMES, "P_gen": VALUES, "mac_spd": SPEEDS}, ["1", "2", "3"]),
        (
            {
                name: {"time": TIMES, "signals": {"values": values, "label": ""}}
                for name, values in [("Pe", VALUES), ("w", SPEEDS)]
            },
            ["1", "2", "3"],
        ),
        ({"P": np.c_[TIMES, VALUES], "w": np.c_[TIMES, SPEEDS]}, ["1", "2", "3"]),
    ],
)
def test_matrices_of_power_and_speed_are_read_together(tmp_path, variables, sites):
    savemat(tmp_path / "event.mat", variables)
    recording = read(tmp_path / "event.mat")
    assert [(c.site, c.kind) for c in recording.channels] == [
        (site, kind) for kind in ("P", "speed") for site in sites
    ]
    np.testing.assert_array_equal(recording.values, np.c_[VALUES, SPEEDS])


def test_each_column_of_a_complex_matrix_is_a_phasor_of_its_own(tmp_path):
    np.savez(tmp_path / "event.npz", t=TIMES, V=VALUES * np.exp(1j * SPEEDS), omega=SPEEDS)
    recording = read(tmp_path / "event.npz")
    assert [(c.site, c.kind) for c in recording.channels[:6]] == [
        (site, kind) for site in "123" for kind in ("V", "VA")
    ]


def test_a_struct_for_each_machine(tmp_path):
    machines = {f"G{k}": {"t": TIMES, "P": VALUES[:, k], "w": SPEEDS[:, k]} for k in range(2)}
    savemat(tmp_path / "event.mat", {"sim": machines})
    recording = read(tmp_path / "event.mat")
    assert recording.names == ("G0 P", "G0 w", "G1 P", "G1 w")
    np.testing.assert_array_equal(recording.values[:, ::2], VALUES[:, :2])
    machines["G1"]["t"] = 2 * TIMES
    savemat(tmp_path / "event.mat", machines)
    with pytest.raises(InputError, match=r"the times G0\.t, G1\.t differ; .*--table"):
        read(tmp_path / "event.mat")
    assert read(tmp_path / "event.mat", table="G1.t").rate == 15


def test_each_matrix_takes_its_own_names_and_unit(tmp_path):
    lists = {"gen_names": ["G1", "G2", "G3"], "bus_names": ["B7", "B8", "B9"], "Pe_unit": "MW"}
    np.savez(tmp_path / "event.npz", t=TIMES, Pe=VALUES, V=SPEEDS, **lists)
    assert headers(read(tmp_path / "event.npz"))[::3] == ["G1 Pe [MW]", "B7 V"]


@pytest.mark.parametrize("copies", [20, 30])
@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_a_matrix_with_as_many_channels_as_samples_or_more(tmp_path, copies, axes):
    values = np.tile(VALUES[:60], copies)
    np.savez(tmp_path / "event.npz", t=TIMES[:60], y=values.transpose(axes))
    np.testing.assert_array_equal(read(tmp_path / "event.npz").values, values)


def test_scalars_that_disagree_give_no_rate_and_a_cube_is_named(tmp_path):
    np.savez(tmp_path / "event.npz", Ts=5.0, dt=1 / 30, y=VALUES, states=np.ones((150, 3, 2)))
    with pytest.raises(InputError, match="--rate"):
        read(tmp_path / "event.npz")
    assert "left out states" in read(tmp_path / "event.npz", rate=30).notes[0]


def test_any_matrices_can_be_asked_for_together(tmp_path):
    np.savez(tmp_path / "event.npz", t=TIMES, a=VALUES, b=SPEEDS, c=2 * VALUES)
    recording = read(tmp_path / "event.npz", table="a,b")
    np.testing.assert_array_equal(recording.values, np.c_[VALUES, SPEEDS])


def test_simulinks_structure_with_time(tmp_path):
    signals = [{"values": v, "label": n} for v, n in zip(VALUES.T, NAMES, strict=True)]
    savemat(tmp_path / "event.mat", {"out": {"time": TIMES, "signals": signals}})
    assert headers(read(tmp_path / "event.mat")) == NAMES


def test_a_matlab_table_is_named_as_such(tmp_path):
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    savemat(tmp_path / "ids.mat", {"x": np.arange(6, dtype="u4")})
    head, ids = np.split(np.frombuffer((tmp_path / "ids.mat").read_bytes(), "u1"), [128])
    texts = b"".join(element(1, text) for text in (b"T", b"MCOS", b"table"))
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + texts + ids.tobytes())
    (tmp_path / "5.mat").write_bytes(head.tobytes() + opaque)
    with h5py.File(tmp_path / "73.mat", "w", userblock_size=512) as file:
        file["T"] = np.arange(6, dtype="u4")
        file["T"].attrs.update(MATLAB_class=np.bytes_("table"), MATLAB_object_decode=3)
    with (tmp_path / "73.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    for name in ("5.mat", "73.mat"):
        with pytest.raises(InputError, match=r"T \(a MATLAB table\); .*writetable"):
            read(tmp_path / name)
