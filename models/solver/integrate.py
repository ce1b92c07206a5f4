"""Run ANDES's trapezoidal integrator on the exact sample grid."""

from typing import Any

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Floats
from ..scenario import RATE
from .controls import Inputs, Switches
from .kinks import Watch
from .meter import Meter

_BATCH = 200  # samples that are metered together
_JACOBIAN_LIFE = 25  # steps; left alone, ANDES keeps its Jacobian until Newton struggles


def integrate(
    meter: Meter, inputs: Inputs, switches: Switches, watch: Watch, levels: Floats, kept: int
) -> tuple[Floats, Floats]:
    """The raw outputs at every sample, and all variables at sample `kept`."""
    system, tds = meter.system, meter.system.TDS
    initial = system.dae.xy
    outputs: list[Floats] = []
    batch: list[Floats] = []
    snapshot = initial.copy()
    step = 0

    def before_step(time: float, _: Any) -> None:
        nonlocal step
        step += 1
        if step > len(levels):
            return
        batch.append(system.dae.xy)
        watch.look(step - 1)
        if step - 1 == kept:
            snapshot[:] = batch[-1]
        due = switches.due(step)
        if due or len(batch) == _BATCH or step == len(levels):
            _require_synchronism(meter, np.array(batch) - initial, step - len(batch))
            outputs.append(meter(np.array(batch)))
            batch.clear()
        if step == len(levels):
            return
        if abs(time * RATE - step) > 1e-3:
            raise RuntimeError(f"ANDES left the sample grid at {time} s")
        for event in due:
            switches.operate(event, event.acts_on(step))
            meter.refresh()
        inputs.set(levels[step])
        tds.deltatmin = 1 / RATE  # or a step that was hard to solve shortens the next
        if step % _JACOBIAN_LIFE == 0:
            tds.last_converged = False

    tds.callpert = before_step
    tds.config.tf = (len(levels) - 0.5) / RATE  # a last half step shows the last sample
    if not tds.run():
        if batch:
            _require_synchronism(meter, np.array(batch) - initial, step - len(batch))
        raise InputError(
            f"the simulation does not converge at {step / RATE:g} s; use a milder disturbance"
        )
    return np.vstack(outputs), snapshot


def _require_synchronism(meter: Meter, changes: Floats, first: int) -> None:
    swings = np.ptp(changes[:, meter.rotors[meter.generators.connected]], axis=1)
    for slipped in np.flatnonzero(swings > np.pi)[:1]:
        raise InputError(
            f"the generators lose synchronism at {(first + slipped) / RATE:g} s; "
            "use a milder disturbance or a shorter window"
        )
