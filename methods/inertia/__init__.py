"""Inertia from each generator's power and speed."""

from .estimator import InertiaEstimator, Swing
from .likelihood import SwingLikelihood
from .modal import ModalInertia
from .regression import SwingRegression
from .results import Estimate, Inertia, InertiaWindow

__all__ = [
    "Estimate",
    "Inertia",
    "InertiaEstimator",
    "InertiaWindow",
    "ModalInertia",
    "Swing",
    "SwingLikelihood",
    "SwingRegression",
]
