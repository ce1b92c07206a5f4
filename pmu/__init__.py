"""Recordings: reading, cleaning, writing and finding events."""

from .channel import Channel
from .errors import InputError
from .recording import Recording

__all__ = ["Channel", "InputError", "Recording"]
