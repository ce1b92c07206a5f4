"""Run a plan: simulate, prepare the cases, run the trials that are not yet saved, and publish."""

import contextlib
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tqdm import tqdm

from ...models import Scenario
from ...models.field.scenarios import FieldScenario
from ...models.simulation import is_cached
from ..metric import Tables
from ..planning.plan import Plan
from ..run import Run
from . import tasks
from .assembly import assemble, workers_key
from .cluster import Cluster
from .environment import Environment, environment
from .folder import Reporter, RunFolder
from .journal import Journal
from .pool import Pool
from .slot import Batch, CaseId, Slot

BATCH_SEEDS = 5  # few enough to share the last trials out evenly


def run_plan(
    plan: Plan, folder: RunFolder, report: Reporter, jobs: int, scheduler: str | None = None
) -> Run:
    """Simulations run on `jobs` local processes; so do trials, unless there is a `scheduler`."""
    with contextlib.ExitStack() as stack:
        cluster = None
        if scheduler is not None:
            cluster = stack.enter_context(contextlib.closing(Cluster(scheduler, plan.libraries)))
            cluster.require_same_code()
        stack.enter_context(folder.claimed())
        work = _Work(plan, Journal(folder.unfinished / "journal"), folder.unfinished)
        batches = work.pending()
        with Pool(jobs, folder.unfinished) as pool:
            cases = work.needed_cases(batches)
            work.simulate(cases, pool)
            work.prepare(cases, pool)
            loaded = work.with_cases(batches)
            if cluster:
                outcomes = cluster.stream(
                    loaded, lambda batch, worker: work.note(next(iter(batch.trials)), worker)
                )
            else:
                outcomes = work.noted_here(pool.stream(lambda slot, item: slot.run(*item), loaded))
            work.save(outcomes, sum(len(batch.trials) for batch in batches))
        return folder.publish(assemble(plan, work.journal), report)


@dataclass(frozen=True)
class _Work:
    """Cases wait in files under `spool`: together they may not fit in memory."""

    plan: Plan
    journal: Journal
    spool: Path

    def pending(self) -> list[Batch]:
        """The unsaved trials, in the order that least often changes a process or its case."""
        batches = []
        for series in self.plan.series:
            by_load = defaultdict(list)
            for seed in series.seeds:
                if series.trial_key(seed) not in self.journal:
                    by_load[self.plan.conditions[series.condition].load_seed(seed)].append(seed)
            for load_seed, seeds in by_load.items():
                for first in range(0, len(seeds), BATCH_SEEDS):
                    trials = {series.trial_key(s): s for s in seeds[first : first + BATCH_SEEDS]}
                    case = (series.condition, load_seed)
                    batches.append(Batch(case, series.entrant, trials, self.plan.suite.timeout_s))
        return sorted(batches, key=lambda batch: (batch.entrant.origin, batch.case))

    def needed_cases(self, batches: Sequence[Batch]) -> list[CaseId]:
        undescribed = [(name, 0) for name in self.plan.conditions if not self._described(name)]
        return list(dict.fromkeys([*undescribed, *(batch.case for batch in batches)]))

    def simulate(self, cases: Sequence[CaseId], pool: Pool) -> None:
        scenarios = [(self.plan.conditions[name].scenario, seed) for name, seed in cases]
        wanted = dict.fromkeys(
            (s.simulated if isinstance(s, FieldScenario) else s, seed) for s, seed in scenarios
        )
        cold = [
            (s, seed) for s, seed in wanted if isinstance(s, Scenario) and not is_cached(s, seed)
        ]
        cold.sort(key=lambda pair: (pair[0].linear, -pair[0].window[1]))  # the slowest first
        done = pool.stream(lambda slot, pair: [slot.call(tasks.fill_cache, *pair)], cold)
        for _ in _progress(done, "Simulating", len(cold)):
            pass

    def prepare(self, cases: Sequence[CaseId], pool: Pool) -> None:
        """Spool the cases. A condition's reference tables are those of its load seed 0."""

        def save(slot: Slot, case: CaseId) -> Iterator[tuple[CaseId, Tables]]:
            name, load_seed = case
            condition, describe = self.plan.conditions[name], load_seed == 0
            yield case, slot.call(tasks.save_case, condition, load_seed, self._path(case), describe)

        for (name, load_seed), tables in _progress(
            pool.stream(save, cases), "Preparing", len(cases)
        ):
            if load_seed == 0 and not self._described(name):
                self.journal[self.plan.keys[name]] = tables

    def with_cases(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, bytes]]:
        current, content = None, b""
        for batch in batches:
            if batch.case != current:
                current, content = batch.case, self._path(batch.case).read_bytes()
            yield batch, content

    def save(self, outcomes: Iterable[tuple[str, tasks.Outcome]], pending: int) -> None:
        total = sum(len(series.seeds) for series in self.plan.series)
        if pending < total:
            tqdm.write(f"Resuming: {total - pending} of {total} trials are saved.", sys.stderr)
        for key, outcome in _progress(outcomes, "Trials", total, total - pending):
            self.journal[key] = outcome

    def note(self, trial: str, worker: Environment) -> None:
        """Save where a trial ran, beside its result: a run may be resumed elsewhere."""
        key = workers_key(trial)
        if key not in self.journal:
            self.journal[key] = [worker]
        elif worker not in (known := self.journal[key]):
            self.journal[key] = [*known, worker]

    def noted_here(
        self, outcomes: Iterable[tuple[str, tasks.Outcome]]
    ) -> Iterator[tuple[str, tasks.Outcome]]:
        here = environment(self.plan.libraries)
        for trial, outcome in outcomes:
            self.note(trial, here)
            yield trial, outcome

    def _described(self, name: str) -> bool:
        return self.plan.keys[name] in self.journal

    def _path(self, case: CaseId) -> Path:
        return self.spool / "{}-{}.case".format(*case)


def _progress(items: Iterable[Any], label: str, total: int, done: int = 0) -> Iterable[Any]:
    watched = sys.stderr.isatty() or "ipykernel" in sys.modules  # a terminal, or a notebook
    interval = 0.1 if watched else 15  # a log keeps every redraw
    layout = "{desc:<10} {percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}<{remaining}]"
    bar: Iterable[Any] = tqdm(
        items,
        label,
        total,
        initial=done,
        disable=total == done,
        mininterval=interval,
        maxinterval=max(interval, 10),
        miniters=1,
        smoothing=0,
        bar_format=layout,
    )
    return bar
