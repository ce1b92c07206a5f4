"""A PSS/E pair is simulated as it is written, or refused by name."""

import re

import numpy as np
import pytest

from gridmodes.models import simulate
from gridmodes.pmu import InputError
from support.command import gridmodes
from support.psse import NO_TRANSFORMERS_LEFT, pair, rebased, stock

RAW, DYR = stock("kundur.raw"), stock("kundur_full.dyr")


def inter_area(simulation):
    """Frequency in Hz, and damping in per cent."""
    poles = simulation.truth.model.eigenvalues
    [pole] = poles[(abs(poles.imag - 4) < 1) & (poles.real > -1)]
    return pole.imag / (2 * np.pi), -100 * pole.real / abs(pole)


def built(scenario):
    from gridmodes.models.solver.system import build

    return build(scenario, scenario.source)


@pytest.mark.parametrize("mva", [50, 200])
def test_the_base_does_not_change_the_grid(tmp_path, mva):
    simulation = simulate(pair(tmp_path, rebased(mva)))
    assert inter_area(simulation) == pytest.approx((0.647, 3.43), rel=2e-3)
    assert simulation.truth.inertia["G1"] == pytest.approx(2 * 6.5 * 900 / 100)
    assert simulation.recording.select("G2.P").values[0, 0] == pytest.approx(700)
    assert simulation.notes == ()


def test_the_frequency_of_the_raw_header_is_the_grids(tmp_path):
    simulation = simulate(pair(tmp_path, RAW.replace("60.00 ", "50.00 ", 1)))
    assert inter_area(simulation) == pytest.approx((0.593, 3.82), rel=2e-3)
    assert simulation.recording.select("B7.F").values[0, 0] == pytest.approx(50)


def test_transformers_and_line_shunts_give_the_admittances_of_their_circuits(tmp_path):
    """Ratios on both windings, a rating of its own, core loss, and a third winding that is off."""
    tail = ", 0, 0, 0, 0, 0, 1.1, 0.9, 1.1, 0.9, 33, 0, 0, 0, 0"
    added = f"""5, 11, 0, '1', 2, 2, 1, 0.002, -0.01, 2, 'A/B', 1
        0.004, 0.2, 400
        234.6, 230, 3{tail}
        112.7, 115
        6, 12, 13, '1', 3, 1, 1, 0, 0, 2, '', 3
        0, 0.1, 100, 0, 0.25, 100, 0, 0.2, 100, 0.97, 17
        1.0, 241.5, 0{tail}
        1.0, 115, 0{tail}
        1.0, 20, 0{tail}
    """
    buses = "11,'X',115,1,1,1,1,1,20\n12,'Y',115,1,1,1,1,1,20\n13,'Z',20,4,1,1,1,1,20\n"
    raw = RAW.replace(NO_TRANSFORMERS_LEFT, added.rstrip() + "\n" + NO_TRANSFORMERS_LEFT)
    raw = raw.replace(" 0 /End of Bus", buses + " 0 /End of Bus")
    raw = raw.replace("0.00000,  0.00000,  0.00000,  0.00000,1,1", "0, 0, 0, -0.25,1,1", 1)
    from gridmodes.models.solver.meter import to_scipy

    plain, changed = (
        to_scipy(built(pair(tmp_path, text)).build_ybus()).toarray() for text in (RAW, raw)
    )
    changed[:10, :10] -= plain
    series, first, second = 1 / (0.001 + 0.05j), 1.02 * np.exp(1j * np.radians(3)), 0.98
    assert changed[4, 4] == pytest.approx(series / 1.02**2 + 0.002 - 0.01j, rel=1e-5)
    assert changed[4, 10] == pytest.approx(-series / (first.conjugate() * second), rel=1e-5)
    assert changed[10, 10] == pytest.approx(series / second**2, rel=1e-5)
    # Without its star point, the other transformer is its first two windings in series.
    ends, star = [5, 11], 13
    two = (
        changed[np.ix_(ends, ends)]
        - np.outer(changed[ends, star], changed[star, ends]) / (changed[star, star])
    )
    expected = np.array([[1 / 1.05**2, -1 / 1.05], [-1 / 1.05, 1]]) / 0.1j + np.diag([-0.25j, 0])
    assert two == pytest.approx(expected, rel=1e-4)


def test_a_generator_that_regulates_another_bus_keeps_the_stored_flow(tmp_path):
    remote = RAW.replace("300.000,   600.000,  -600.000,1.00000,     0", "300,600,-600,0.96908,6")
    assert remote != RAW
    assert built(pair(tmp_path, remote)).notes == []
    [note] = built(pair(tmp_path, RAW.replace("1159.000", "1100"))).notes
    assert "differs from the one stored in the raw file" in note


def test_every_model_that_is_dropped_or_replaced_is_named(tmp_path):
    others = """
        1 'SCRX' 1 0.1 10 50 0.05 0 5 0 0 /
        1 'PSS2A' 1 1 0 3 0 5 1 10 10 0 10 0 10 0.8 1 0.5 0.1 10 0.2 0.02 0.2 0.02 0.1 -0.1 /
        2 'IEEET2' 1 0 50 0.05 5 -5 1 0.5 0.05 1 1 0 0 0 0 /
        3 'USRMDL' 1 'MYAVR' 4 0 0 2 0 0 1.0 2.0 /
        4 'ESAC6A' 1 {} /
        9 'GENCLS' 1 3 0 /
    """.format(" 1" * 23)
    system = built(pair(tmp_path, dyr=re.sub(r"\d 'EXDC2 '[^/]*/", "", DYR) + others))
    told = {note.split()[0]: note for note in system.notes}
    assert told.keys() == {"SCRX", "PSS2A", "IEEET2", "MYAVR", "ESAC6A", "GENCLS"}
    assert "(at bus 2) is left out" in told["IEEET2"]
    assert "SEXS with default values" in told["ESAC6A"]
    assert 50 in system.SEXS.K.v  # SCRX keeps its gain


def test_generators_are_numbered_in_the_order_of_the_dyr_file(tmp_path):
    classical = DYR[: DYR.index("4 'GENROU'")] + "4, 'GENCLS', '1', 2.0, 1.0 / the last\n"
    simulation = simulate(pair(tmp_path, dyr=classical))
    assert simulation.terminals == {f"G{n}": f"B{n}" for n in (1, 2, 3, 4)}
    assert simulation.truth.inertia["G4"] == pytest.approx(2 * 2.0 * 9)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dyr": DYR.replace("2 'GENROU'", "2 'GENTPJ'")}, "no GENTPJ, so the generator at bus 2"),
        ({"dyr": DYR + "1 'SEXS' 1 0.1 10 /"}, "SEXS at bus 1 has 2 values, and ANDES reads 6"),
        ({"raw": RAW.replace("  32,", "  35,", 1)}, "version 35"),
        (
            {"raw": RAW.replace(" 0 /End of FACTS", "'S', 7, 0, 1\n 0 /End of FACTS")},
            "has FACTS devices",
        ),
    ],
)
def test_what_cannot_be_simulated_is_refused_by_name(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        simulate(pair(tmp_path, **change))


def test_a_dropped_model_is_told_stored_with_the_run_and_shown_in_its_report(tmp_path):
    pair(tmp_path, dyr=DYR + "2 'IEEET2' 1 0 50 0.05 5 -5 1 0.5 0.05 1 1 0 0 0 0 /")
    (tmp_path / "mine.toml").write_text("""
        methods = ["pencil"]
        seeds = 1
        [scenario.mine]
        case = ["grid.raw", "grid.dyr"]
        events = [{ kind = "torque", site = "G2", start = 0.1, duration = 0.1, size = 0.1 }]
        window = [0.3, 6.3]
        linear = true
    """)
    out = tmp_path / "run"
    outcome = gridmodes("bench", "--suite", tmp_path / "mine.toml", "--jobs", "1", "--out", out)
    assert "warning: scenario mine: IEEET2" in outcome.err
    for name in "run.json", "report.md", "report.html":
        assert "IEEET2" in (out / name).read_text(encoding="utf-8")
