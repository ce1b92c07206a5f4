"""Methods that identify modes and inertia from a recording."""

from .method import Method
from .modes import Modes

__all__ = ["Method", "Modes"]
