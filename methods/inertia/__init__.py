"""Inertia from each generator's power and speed."""

from .estimator import InertiaEstimator, Swing
from .likelihood import SwingLikelihood
from .modal import ModalInertia
from .regression import SwingRegression
from .results import Estimate, Inertia, InertiaWindow
from .terminal import DataSheet

__all__ = [
    "DataSheet",
    "Estimate",
    "Inertia",
    "InertiaEstimator",
    "InertiaWindow",
    "ModalInertia",
    "Swing",
    "SwingLikelihood",
    "SwingRegression",
]
