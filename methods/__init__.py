"""Methods that identify modes and inertia from a recording."""

from .._moved import keep_old_names
from .analysis.analyse import Analysis, analyse
from .analysis.locating import locate
from .conditioned import ConditionedMethod, Models
from .driven import DrivenML
from .edmd import EDMD
from .era import ERA
from .esi import ESI
from .fitting.movement import Movement
from .forced.locators import Locator
from .forced.results import Location, Oscillation, SiteEvidence
from .inertia import DataSheet, Estimate, Inertia, InertiaEstimator, Swing, SwingLikelihood
from .method import Method, WholeRecord
from .modes import Modes
from .numerics.preparation import Signals
from .pencil import MatrixPencil
from .plugins.contract import check
from .prony import Prony
from .refined import RefinedESI
from .tracking import ModeMeter, Tracking, track
from .yule_walker import YuleWalker

__all__ = [
    "EDMD",
    "ERA",
    "ESI",
    "Analysis",
    "ConditionedMethod",
    "DataSheet",
    "DrivenML",
    "Estimate",
    "Inertia",
    "InertiaEstimator",
    "Location",
    "Locator",
    "MatrixPencil",
    "Method",
    "ModeMeter",
    "Models",
    "Modes",
    "Movement",
    "Oscillation",
    "Prony",
    "RefinedESI",
    "Signals",
    "SiteEvidence",
    "Swing",
    "SwingLikelihood",
    "Tracking",
    "WholeRecord",
    "YuleWalker",
    "analyse",
    "check",
    "locate",
    "track",
]

keep_old_names(__name__)
