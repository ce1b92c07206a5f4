"""What a worker process is asked to do."""

import pickle
import random
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...methods.plugins.files import described
from ...methods.plugins.registry import Algorithm
from ...models import Scenario, simulate
from ...pmu import InputError
from ..cases.case import Case, prepare
from ..cases.condition import Condition
from ..cases.reference import reference_tables
from ..metric import Tables
from ..planning.entrant import Entrant
from .trial import failure_rows, run_trial

OK = "ok"
_LONGEST_MESSAGE = 300


class Outcome(NamedTuple):
    """One trial. `status` is ok, error, nan, timeout or crash; `message` says what went wrong."""

    status: str
    message: str
    tables: Tables


class _Loaded:
    """A process keeps its case and its method between trials, so that a trial sends only a seed."""

    case: Case
    make: Callable[[], Algorithm]


_loaded = _Loaded()


def fill_cache(scenario: Scenario, load_seed: int) -> None:
    simulate(scenario, load_seed)


def save_case(condition: Condition, load_seed: int, path: Path, describe: bool) -> Tables:
    """Write a case to `path`. Returns its reference tables and notes, if asked to `describe` it."""
    case = prepare(condition, load_seed)
    path.write_bytes(pickle.dumps(case.without_paths()))
    if not describe:
        return {}
    notes = case.simulation.notes if case.simulation else ()
    return reference_tables(case) | {"notes": [{"note": note} for note in notes]}


def load_case(case: bytes) -> None:
    _loaded.case = pickle.loads(case)


def load_entrant(entrant: Entrant, spare_folder: Path) -> None:
    _loaded.make = entrant.factory(spare_folder)


def attempt(seed: int) -> Outcome:
    """One trial, on a new instance and with the global generators seeded: nothing carries over."""
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        tables = run_trial(_loaded.case, _loaded.make(), seed)
        if not np.isfinite(np.array([row["value"] for row in tables["scores"]], float)).all():
            raise FloatingPointError("the result gives a score that is not finite")
    except BaseException as error:  # a method may even call sys.exit
        not_finite = isinstance(error, FloatingPointError) or (
            isinstance(error, InputError) and re.search(r"\b(in)?finite", str(error))
        )
        return failure(seed, "nan" if not_finite else "error", described(error))
    return Outcome(OK, "", tables)


def failure(seed: int, status: str, message: str) -> Outcome:
    return Outcome(status, message[:_LONGEST_MESSAGE], failure_rows(_loaded.case, seed))
