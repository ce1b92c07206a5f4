"""A run of whole records has scores of its own, and must still be ranked and reported."""

import gridmodes as gm


def test_a_run_with_error_bars_is_reported(tmp_path):
    run = gm.run_benchmark(
        methods=["esi-ml"], scenarios=["field-swing-short-lead"], seeds=1, out=tmp_path / "run"
    )
    assert "damping_covered" in set(run.tables["scores"].metric)
    assert run.ranking().index.tolist() == ["esi-ml"]
    assert "field-swing-short-lead" in (tmp_path / "run" / "report.html").read_text("utf-8")
