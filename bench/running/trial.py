"""One trial: measure, identify, time and score."""

import dataclasses
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from ...methods.analysis.analyse import analyse
from ...methods.forced.locators import Locator
from ...methods.inertia import InertiaEstimator
from ...methods.method import Method
from ...methods.plugins.contract import sound
from ...methods.plugins.locator_checks import sound_oscillations
from ...methods.plugins.registry import Algorithm
from ...pmu import InputError, Recording
from ..cases.case import Case
from ..cases.reference import PAPER_CHANNELS
from ..metric import Tables, score
from ..scoring.field import Statement, field_rows
from ..scoring.inertia import inertia_rows
from ..scoring.modes import Pairing, estimate_rows, mode_scores
from ..scoring.participation import factor_rows, generator_scores, output_factors, output_scores
from ..scoring.sources import source_rows

Result = TypeVar("Result")


def run_trial(case: Case, method: Algorithm, seed: int) -> Tables:
    """The rows of one trial, by table. Raises what the method raises."""
    if isinstance(method, InertiaEstimator):
        measured = case.measurement(seed)
        inertia, runtime = _timed(method.estimate, measured.recording)
        tables = inertia_rows(inertia, measured, ringdown=not case.ambient)
    elif isinstance(method, Locator):
        record = case.source_record(seed)
        found, runtime = _timed(method.locate, record.recording)
        tables = source_rows(sound_oscillations(found, record.recording), record)
    elif case.condition.task == "records":
        whole, truth = case.whole_record(seed)
        analysis, runtime = _timed(partial(analyse, method=method), whole)
        sound(analysis.modes, analysis.modes.recording)
        tables = field_rows(Statement.of(analysis), truth)
    else:
        recording, targets = case.record(seed)
        if case.condition.order == "given":
            method = _with_order(method, targets.order)
        identify = method.identify_ambient if case.ambient else method.identify
        modes, runtime = _timed(identify, recording)
        tables = _modal_rows(case, Pairing(targets, sound(modes, recording)), recording)
    tables["scores"] += [score("failed", False), score("runtime", runtime)]
    return tables


def failure_rows(case: Case, seed: int) -> Tables:
    """The rows of a trial that raised, hung or died: it missed everything."""
    if case.condition.task == "inertia":
        tables = inertia_rows(None, case.measurement(seed), ringdown=not case.ambient)
    elif case.condition.task == "sources":
        tables = source_rows(None, case.source_record(seed))
    elif case.condition.task == "records":
        tables = field_rows(None, case.whole_record(seed)[1])
    else:
        recording, targets = case.record(seed)
        tables = _modal_rows(case, Pairing(targets, None), recording)
    return {"scores": [*tables["scores"], score("failed", True)]}


def _timed(work: Callable[[Recording], Result], recording: Recording) -> tuple[Result, float]:
    started = time.perf_counter()
    return work(recording), time.perf_counter() - started


def _modal_rows(case: Case, pairing: Pairing, recording: Recording) -> Tables:
    sensors = case.condition.sensors
    meaningless = set() if case.ambient else {"decay_ratio"}
    if sensors.snr_db is None and not case.ambient:
        meaningless.add("bound_ratio")
    scores = [row for row in mode_scores(pairing) if row["metric"] not in meaningless]
    tables = {"scores": scores, "estimates": list(estimate_rows(pairing))}
    model = case.simulation.truth.model if case.simulation else None
    if model is not None and not case.ambient:
        factors = output_factors(pairing, recording)
        scores += [*output_scores(pairing, factors), *generator_scores(pairing, recording, model)]
        if sensors.channels == PAPER_CHANNELS:
            tables["participation"] = list(factor_rows(pairing, factors, recording))
    return tables


def _with_order(method: Method, order: int) -> Method:
    if not hasattr(method, "order"):
        raise InputError(f"{type(method).__name__} has no setting `order` to be given")
    return dataclasses.replace(method, order=order)  # type: ignore[type-var]
