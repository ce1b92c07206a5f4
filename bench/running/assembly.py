"""From a plan and its finished journal to a run, in an order that the workers did not affect."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from ..metric import Row, Tables
from ..planning.plan import Plan
from ..planning.provenance import code_digest
from ..run import FORMAT, Run
from ..scoring.metrics import SCORING
from .environment import described, environment
from .journal import Journal
from .tasks import OK, Outcome


def assemble(plan: Plan, journal: Journal) -> Run:
    return Run(_info(plan, journal), _tables(plan, journal))


def workers_key(trial: str) -> str:
    """Where the journal lists the workers that ran this trial and the others of its series."""
    return f"{trial.rpartition('-')[0]}-workers"


def _info(plan: Plan, journal: Journal) -> dict[str, Any]:
    scenarios = {
        condition.scenario.name: condition.scenario for condition in plan.conditions.values()
    }
    entrants = {series.entrant.label: series.entrant for series in plan.series}
    keys = [workers_key(series.trial_key(0)) for series in plan.series]
    workers = [worker for key in keys if key in journal for worker in journal[key]]
    notes = {
        plan.conditions[name].scenario.name: [row["note"] for row in rows]
        for name, key in plan.keys.items()
        if (rows := journal[key].get("notes"))
    }
    return {
        "format": FORMAT,
        "scoring": SCORING,
        "suite": plan.suite.name,
        "description": plan.suite.description,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "fingerprint": plan.fingerprint,
        "timeout_s": plan.suite.timeout_s,
        "code": code_digest(),
        **described(workers, environment(plan.libraries)),
        "scenarios": {name: scenario.fingerprint for name, scenario in scenarios.items()},
        "methods": {label: entrant.fingerprint for label, entrant in entrants.items()},
        "scenario_notes": notes,
        "unavailable": plan.unavailable,
        "conditions": {name: condition.columns() for name, condition in plan.conditions.items()},
        "experiments": plan.experiments,
    }


def _tables(plan: Plan, journal: Journal) -> dict[str, pd.DataFrame]:
    parts = defaultdict(list)
    for name, shared, tables in _groups(plan, journal):
        leading = {"condition": name, **plan.conditions[name].columns(), **shared}
        for table, rows in tables.items():
            if rows:
                own = pd.DataFrame(rows)
                parts[table].append(pd.DataFrame(leading, index=own.index).join(own))
    return {
        table: pd.concat(frames, ignore_index=True).infer_objects()
        for table, frames in parts.items()
    }


def _groups(plan: Plan, journal: Journal) -> Iterator[tuple[str, Row, Tables]]:
    """A condition's id, the other columns that some rows share, and those rows by table."""
    for series in plan.series:
        tables: Tables = defaultdict(list)
        for seed in series.seeds:
            status, message, found = Outcome(*journal[series.trial_key(seed)])
            if status != OK:
                found["failures"] = [{"message": message}]
            for table, rows in found.items():
                tables[table] += ({"seed": seed, "status": status, **row} for row in rows)
        yield series.condition, {"method": series.entrant.label}, tables
    for name, key in plan.keys.items():
        yield name, {}, {table: rows for table, rows in journal[key].items() if table != "notes"}
