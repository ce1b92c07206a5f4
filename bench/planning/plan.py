"""From a suite and the user's choices to the trials that must exist, each listed once."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ...methods.plugins.registry import Algorithm, UnavailableError, name_note
from ...methods.plugins.spec import Spec
from ...models import Scenario, simulate
from ...models.scenario import KnownModes
from ...pmu import InputError
from ..cases.condition import AnyScenario, Condition
from .entrant import Entrant, enter
from .provenance import code_digest, digest, versions
from .suite import Experiment, Suite

MAX_TRIALS = 2_000_000


@dataclass(frozen=True)
class Series:
    """The trials of one method under one condition. `key` stands for all that they depend on."""

    condition: str
    entrant: Entrant
    seeds: tuple[int, ...]
    key: str

    def trial_key(self, seed: int) -> str:
        return f"{self.key}-{seed}"


@dataclass(frozen=True, eq=False)
class Plan:
    """`conditions` and their `keys` are by condition id. `notes` say what was left out, and why."""

    suite: Suite
    conditions: Mapping[str, Condition]
    keys: Mapping[str, str]
    series: Sequence[Series]
    experiments: Sequence[Mapping[str, Any]]
    unavailable: Mapping[str, str]
    notes: Sequence[str]

    @property
    def libraries(self) -> list[str]:
        """The distributions that plug-ins use."""
        return sorted({name for series in self.series for name in series.entrant.versions})

    @cached_property
    def fingerprint(self) -> str:
        trials = [(series.key, series.seeds) for series in self.series]
        return digest([self.suite.name, self.suite.description, self.experiments, trials])


def make_plan(
    suite: Suite,
    scenarios: Sequence[str] = (),
    methods: Sequence[str | Algorithm] = (),
    seeds: int | None = None,
) -> Plan:
    """Any scenarios, methods or count of seeds that is given takes the place of the suite's."""
    roster = _Roster(suite.folder, suite.timeout_s)
    experiments = list(suite.experiments)
    if methods:
        given = enter(methods)
        labels = [each if isinstance(each, str) else each.label for each in given]
        entered = {each.label: each for each in given if isinstance(each, Entrant)}
        chosen = _Roster(Path(), suite.timeout_s, entered)
        experiments = _with_methods(experiments, chosen.available(labels), roster)
        roster = chosen
    if scenarios:
        experiments = _with_scenarios(experiments, list(dict.fromkeys(scenarios)))
    if methods or scenarios:  # the suite's own words would no longer be true
        suite = replace(suite, description=f"A variation of the suite {suite.name}.")
    if seeds is not None:
        experiments = [replace(e, seeds=range(e.seeds[0], e.seeds[0] + seeds)) for e in experiments]
    _require_bounded(experiments)

    conditions: dict[str, Condition] = {}
    wanted: dict[tuple[str, str], set[int]] = {}
    described, notes = [], {}
    for experiment in experiments:
        pairs = []
        for condition, entrant in _grid(experiment, suite, roster.available(experiment.methods)):
            if condition.order == "given" and not entrant.takes_order:
                notes[entrant.label] = "has no setting `order`, so it runs only with its own choice"
                continue
            name = digest(condition.columns())[:10]  # stored runs are paired by it: keep it so
            conditions[name] = condition
            pairs.append((name, entrant.label))
            wanted.setdefault(pairs[-1], set()).update(experiment.seeds)
        if pairs:
            described.append(_described(experiment, pairs))
    if not wanted:
        causes = [*roster.unavailable.values(), *(f"{k} {note}" for k, note in notes.items())]
        raise InputError(f"nothing can run: {'; '.join(causes)}")

    environment = [code_digest(), versions()]
    keys = {n: digest([environment, n, c.scenario.fingerprint]) for n, c in conditions.items()}
    series = []
    for (name, label), drawn in wanted.items():
        entrant = roster.entrants[label]
        key = digest([keys[name], entrant.fingerprint, suite.timeout_s])
        series.append(Series(name, entrant, tuple(sorted(drawn)), key))
    notes |= {label: f"is left out: {cause}" for label, cause in roster.unavailable.items()}
    told = [f"{label} {note}" for label, note in notes.items()]
    specs = dict.fromkeys(label for _, label in wanted if not roster.entrants[label].packed)
    told += [f"{label} {note}" for label in specs if (note := name_note(Spec.parse(label)))]
    return Plan(suite, conditions, keys, series, described, roster.unavailable, told)


@dataclass
class _Roster:
    """Loads each SPEC once. One that fails to import is noted; one that is mistyped raises."""

    folder: Path
    timeout_s: float
    entrants: dict[str, Entrant] = field(default_factory=dict)
    unavailable: dict[str, str] = field(default_factory=dict)

    def available(self, labels: Sequence[str]) -> list[Entrant]:
        for label in labels:
            if label not in self.entrants and label not in self.unavailable:
                try:
                    self.entrants[label] = Entrant.from_spec(label, self.folder, self.timeout_s)
                except UnavailableError as error:
                    self.unavailable[label] = str(error)
        return [self.entrants[label] for label in dict.fromkeys(labels) if label in self.entrants]


def _with_methods(
    experiments: Sequence[Experiment], chosen: Sequence[Entrant], own: _Roster
) -> list[Experiment]:
    """Each method joins the experiments that hold its kind, or all of them if none does."""
    kinds = [
        {entrant.task for entrant in own.available(e.methods)} if experiments[1:] else set()
        for e in experiments
    ]
    absent = {entrant.task for entrant in chosen}.difference(*kinds)
    changed = [
        replace(experiment, methods=tuple(e.label for e in chosen if e.task in held | absent))
        for experiment, held in zip(experiments, kinds, strict=True)
    ]
    return [experiment for experiment in changed if experiment.methods]


def _with_scenarios(experiments: Sequence[Experiment], chosen: Sequence[str]) -> list[Experiment]:
    """Each experiment keeps the chosen scenarios that it has. The first takes any that none has."""
    held = {name for experiment in experiments for name in experiment.scenarios}
    changed = []
    for experiment in experiments:
        kept = tuple(name for name in chosen if name in experiment.scenarios or name not in held)
        changed.append(replace(experiment, scenarios=kept))
        held.update(chosen)
    return changed


def _require_bounded(experiments: Iterable[Experiment]) -> None:
    trials = sum(
        len(e.scenarios) * len(e.sensors) * len(e.orders) * len(e.methods) * len(e.seeds)
        for e in experiments
    )
    if trials > MAX_TRIALS:
        raise InputError(
            f"{trials:,} trials are more than one run holds ({MAX_TRIALS:,}); use fewer seeds"
        )


def _grid(
    experiment: Experiment, suite: Suite, entrants: Sequence[Entrant]
) -> Iterator[tuple[Condition, Entrant]]:
    for scenario in map(suite.scenario, experiment.scenarios):
        fastest = _fastest_rate(scenario)
        for asked in experiment.sensors:
            sensors = replace(asked, rate=min(asked.rate, fastest))
            for order in experiment.orders:
                for entrant in entrants:
                    task = entrant.task
                    yield Condition(scenario, sensors, order, task, experiment.load_seeds), entrant


def _fastest_rate(scenario: AnyScenario) -> float:
    """A recording is never resampled upward, and its conditions must say so."""
    if isinstance(scenario, Scenario) and isinstance(scenario.source, KnownModes):
        return simulate(scenario).recording.rate
    return math.inf


def _described(experiment: Experiment, pairs: Sequence[tuple[str, str]]) -> dict[str, Any]:
    conditions, methods = (list(dict.fromkeys(column)) for column in zip(*pairs, strict=True))
    return {
        "name": experiment.name,
        "description": experiment.description,
        "conditions": conditions,
        "methods": methods,
        "seeds": list(experiment.seeds),
    }
