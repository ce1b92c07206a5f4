"""The generators of a system, and which of ANDES's variables are theirs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...pmu.arrays import Floats, Indices, Mask
from .sites import generator_sites, variables


@dataclass(frozen=True)
class Generators:
    """The generators in service at the start. Addresses index the stacked vector (x, y)."""

    system: Any
    sites: dict[str, Any]

    @classmethod
    def of(cls, system: Any) -> "Generators":
        sites = generator_sites(system).items()
        return cls(system, {s: idx for s, idx in sites if system.SynGen.get("ue", idx, "v")})

    def values(self, name: str) -> Floats:
        return np.asarray(self.system.SynGen.get(name, list(self.sites.values()), "v"))

    def addresses(self, name: str) -> Indices:
        found = np.asarray(self.system.SynGen.get(name, list(self.sites.values()), "a"), dtype=int)
        return found if name in ("delta", "omega") else found + self.system.dae.n

    @property
    def connected(self) -> Mask:
        return self.values("ue").astype(bool)

    @property
    def inertia(self) -> dict[str, float]:
        """M = 2H of each connected generator, in seconds on 100 MVA."""
        inertia = self.values("M") * self.system.config.mva / 100
        rows = zip(self.sites, inertia, self.connected, strict=True)
        return {site: float(value) for site, value, connected in rows if connected}

    def states(self) -> dict[int, str]:
        """The generators' and their controllers' true states, as in G1.delta or G1.SEXS.LAW_y."""
        site_of = {idx: site for site, idx in self.sites.items()}
        names, owners = {}, variables(self.system)
        for address in live_states(self.system):
            model, device, state = owners[address]
            if model.group == "SynGen":
                names[address] = f"{site_of[model.idx.v[device]]}.{state}"
            elif model.group in ("Exciter", "TurbineGov", "PSS"):
                site = site_of[model.syn.v[device]]
                names[address] = f"{site}.{model.class_name}.{state}"
        return names


def live_states(system: Any) -> list[int]:
    """The states that can move: they have a time constant, and are neither off nor on a limit."""
    live = system.dae.Tf != 0
    for model in system.exist.pflow_tds.values():
        for state in model.states.values():
            # A meter that ANDES adds by itself has no status.
            if len(state.a) == len(model.ue.v) == model.n > 0:
                live[state.a[model.ue.v == 0]] = False
    for limiter in system.antiwindups:
        for addresses, _, _ in limiter.x_set:
            live[addresses] = False
    return [int(address) for address in np.flatnonzero(live)]
