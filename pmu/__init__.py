"""Recordings: reading, cleaning, writing and finding events."""

from .channel import Channel
from .errors import InputError
from .reading import read
from .recording import Recording
from .writing import write

__all__ = ["Channel", "InputError", "Recording", "read", "write"]
