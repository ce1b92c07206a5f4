"""Compare runs, given as objects or as folders."""

from pathlib import Path

from .run import Run, load_run
from .verdicts.compare import Comparison, Gate, compare


def compare_runs(
    old: Run | str | Path,
    new: Run | str | Path,
    *newer: Run | str | Path,
    tolerance: float = 0.05,
    allow_missing: bool = False,
    runtime: bool = False,
) -> Comparison:
    """Find what got better or worse between runs, as `gridmodes compare` does.

    Scores are paired by scenario, sensors, method and seed. The last run is judged against the
    first.

    Args:
        old: A run, or its folder.
        new: A later one.
        newer: Any still later ones, oldest first, for each score's trend.
        tolerance: The least relative change that counts: 0.05 is 5 %.
        allow_missing: Passes scores that are missing from the last run, or not comparable.
        runtime: Counts a worse runtime as a regression too.

    Returns:
        A comparison. `regressed` says whether any score fails. `scores` is a DataFrame with each
        score's `old` and `new` value and its `verdict`, and `trend` has its value in every run.

    Raises:
        InputError: A folder holds no finished run, or the runs have no score in common.

    Example:
        >>> run = gm.run_benchmark(methods=["pencil"], scenarios=["synthetic"], seeds=1)
        >>> gm.compare_runs(run, run).regressed
        False
    """
    runs = [each if isinstance(each, Run) else load_run(each) for each in (old, new, *newer)]
    return compare(runs, Gate(tolerance, allow_missing, runtime))
