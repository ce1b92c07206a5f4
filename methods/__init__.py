"""Methods that identify modes and inertia from a recording."""

from .analysis import Analysis, analyse
from .contract import check
from .edmd import EDMD
from .esi import ESI
from .method import Method
from .modes import Modes
from .pencil import MatrixPencil
from .prony import Prony
from .refined import RefinedESI

__all__ = [
    "EDMD",
    "ESI",
    "Analysis",
    "MatrixPencil",
    "Method",
    "Modes",
    "Prony",
    "RefinedESI",
    "analyse",
    "check",
]
