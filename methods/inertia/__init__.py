"""Inertia from each generator's power and speed."""

from .estimator import InertiaEstimator, Swing
from .likelihood import SwingLikelihood
from .regression import SwingRegression
from .results import Estimate, Inertia, InertiaWindow

__all__ = [
    "Estimate",
    "Inertia",
    "InertiaEstimator",
    "InertiaWindow",
    "Swing",
    "SwingLikelihood",
    "SwingRegression",
]
