"""First and second derivatives of a system's equations, with the algebraic variables eliminated.

ANDES's own eigenvalue routine is not used: it keeps the states of tripped machines, takes any
point for an equilibrium, and reports false modes where the algebraic block is singular.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ...pmu import InputError
from ...pmu.arrays import Floats, Indices
from ..solution import Linearisation
from .controls import Inputs
from .devices import live_states
from .meter import Meter, to_scipy
from .sites import device_name, variables

_FIRST_STEP = 1e-5  # of central differences
_SECOND_STEP = 1e-4
_ROUNDING = 1e-5  # in a slope: terms of 1e4, at 16 digits, over the first step
_STRIDE_S = 100.0
_MAX_SECOND_ORDER = 120  # states; the Hessian grows as their cube


class Equations:
    """T w' = F(w, u) for the stacked variables w = (x, y), around the inputs `levels`."""

    def __init__(self, system: Any, inputs: Inputs, levels: Floats) -> None:
        self.system, self.inputs, self.levels = system, inputs, levels
        self.time_constants = np.concatenate([system.dae.Tf, np.zeros(system.dae.m)])
        # A second-order filter with zero constants reads 0 = u − y and y' = x. No algebraic
        # equation holds its x, so the block is singular until y counts as algebraic too.
        reach = abs(self.jacobian(system.dae.xy))
        algebraic = self.time_constants == 0
        unheld = algebraic & (reach[algebraic].sum(axis=0) == 0)
        self.time_constants[reach @ unheld != 0] = 0.0
        self.algebraic = np.flatnonzero(self.time_constants == 0)

    def residual(self, point: Floats, push: Floats | float = 0.0) -> Floats:
        """Also leaves the system at this point."""
        system, dae = self.system, self.system.dae
        self.inputs.set(self.levels + push)
        dae.x[:], dae.y[:] = point[: dae.n], point[dae.n :]
        system.vars_to_models()
        system.TDS.fg_update(system.exist.pflow_tds)
        return np.concatenate([dae.f, dae.g])

    def jacobian(self, point: Floats) -> Any:
        self.residual(point)
        dae = self.system.dae
        self.system.j_update(self.system.exist.pflow_tds)
        blocks = [[to_scipy(dae.fx), to_scipy(dae.fy)], [to_scipy(dae.gx), to_scipy(dae.gy)]]
        return sparse.block_array(blocks, format="csr")

    @property
    def states(self) -> Indices:
        live = live_states(self.system)
        return np.intersect1d(live, np.flatnonzero(self.time_constants))


def settle(equations: Equations, near: Floats) -> Floats:
    """The equilibrium that the system comes to from where it is, turned to the angles of `near`.

    Off nominal speed all angles keep turning, so F is not zero there. Long implicit Euler
    strides find it all the same, stable or not: they end when F no longer changes.
    """
    system = equations.system
    point = system.dae.xy
    previous: Floats = np.full(len(point), np.inf)
    stride = np.zeros_like(point)
    damping = sparse.diags_array(equations.time_constants / _STRIDE_S)
    for _ in range(200):
        residual = equations.residual(point)
        point = system.dae.xy  # limiters may have moved it
        if abs(residual - previous).max() < 1e-9:
            angle = system.dae.n + system.Bus.a.a[0]
            turning = np.round(stride / stride[angle]) if abs(stride[angle]) > 1e-6 else 0.0
            return np.asarray(point - turning * (point[angle] - near[angle]))
        previous, stride = residual, np.zeros_like(point)
        free = np.concatenate([equations.states, equations.algebraic])
        stride[free] = _factor((damping - equations.jacobian(point))[free][:, free])(residual[free])
        point = point + stride
    raise InputError("no equilibrium is found after the events; use a milder disturbance")


def linearise(
    equations: Equations, meter: Meter, point: Floats, second_order: bool
) -> Linearisation:
    """The model around the equilibrium `point`. It leaves the system there."""
    system = equations.system
    jacobian = equations.jacobian(point)
    states, algebraic = equations.states, equations.algebraic
    names = dict(enumerate(system.dae.x_name)) | meter.generators.states()
    solve = _factor(jacobian[algebraic][:, algebraic])

    # How all variables move with each state and input. ANDES's Jacobian holds some terms
    # constant (its variable services), so it only steers; the slopes come from the equations.
    count, inputs = len(states), equations.inputs.count
    pushes = np.eye(count + inputs)[count:]
    tangent = np.zeros((len(point), count + inputs))
    tangent[states, np.arange(count)] = 1.0
    tangent[algebraic] = -solve((jacobian @ tangent)[algebraic])
    for repeat in range(10):
        slopes = _slopes(equations, point, tangent, pushes)
        correction = np.zeros_like(tangent)
        correction[algebraic] = -solve(slopes[algebraic])
        tangent += correction
        # A small load moves so little that rounding is all that a repeat still corrects.
        if np.all(abs(correction) <= 1e-6 * abs(tangent).max(axis=0) + _ROUNDING * bool(repeat)):
            break
    else:
        owner, device, name = variables(system)[int(abs(correction).max(axis=1).argmax())]
        raise InputError(
            f"the model is not smooth at its equilibrium, most of all in {name} of "
            f"{device_name(owner, device)}; check for limits reached"
        )
    dynamics = (slopes + jacobian @ correction)[states] / equations.time_constants[states, None]
    gains = _metered(meter, point, tangent)

    model = Linearisation(
        states=tuple(names[address] for address in states),
        addresses=states,
        equilibrium=point[states],
        outputs=meter(point[None])[0],
        a=dynamics[:, :count],
        b=dynamics[:, count:],
        c=gains[:, :count],
        d=gains[:, count:],
        inertia=meter.generators.inertia,
    )
    if second_order and count <= _MAX_SECOND_ORDER:
        rows = [
            _hessian_row(equations, meter, point, tangent[:, :count], along, jacobian, solve)
            for along in tangent.T[:count]
        ]
        second, outputs = (np.stack(part, axis=1) for part in zip(*rows, strict=True))
        second = second[states] / equations.time_constants[states, None, None]
        model = replace(model, state_hessian=second, output_hessian=outputs)
    equations.residual(point)
    return model


def _factor(matrix: Any) -> Any:
    try:
        return splu(matrix.tocsc()).solve
    except RuntimeError:
        raise InputError(
            "the network equations are singular; check for islands and zero time constants"
        ) from None


def _steps(directions: Floats) -> Floats:
    """A step along each column that moves no variable by much."""
    return np.asarray(_FIRST_STEP / np.maximum(abs(directions).max(axis=0), 1.0))


def _slopes(equations: Equations, point: Floats, tangent: Floats, pushes: Floats) -> Floats:
    """The derivative of F along each column of `tangent` and `pushes`."""
    columns = [
        equations.residual(point + step * along, step * push)
        - equations.residual(point - step * along, -step * push)
        for step, along, push in zip(_steps(tangent), tangent.T, pushes.T, strict=True)
    ]
    return np.asarray(np.column_stack(columns) / (2 * _steps(tangent)))


def _metered(meter: Meter, point: Floats, directions: Floats) -> Floats:
    """The derivative of the outputs along each column."""
    steps = _steps(directions)
    moves = (directions * steps).T
    return np.asarray((meter(point + moves) - meter(point - moves)).T / (2 * steps))


def _hessian_row(
    equations: Equations,
    meter: Meter,
    point: Floats,
    tangent: Floats,
    along: Floats,
    jacobian: Any,
    solve: Any,
) -> tuple[Floats, Floats]:
    """Second derivatives of F and of the outputs by one state and every state."""
    step = _SECOND_STEP / abs(along).max()
    ahead, behind = point + step * along, point - step * along
    direct = (equations.jacobian(ahead) - equations.jacobian(behind)) @ tangent / (2 * step)
    bend = np.zeros_like(tangent)
    bend[equations.algebraic] = -solve(direct[equations.algebraic])
    outputs = (_metered(meter, ahead, tangent) - _metered(meter, behind, tangent)) / (2 * step)
    return direct + jacobian @ bend, outputs + _metered(meter, point, bend)
