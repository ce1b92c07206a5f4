"""The mode meter: ambient modes over a moving window.

`meter` cuts samples into windows, whether they come from a file or a stream. `estimator` finds the
modes of one window, and `history` gives them their numbers and flags.
"""

from .meter import ModeMeter, track
from .results import Alarm, Reading, Tracking, TrackWindow

__all__ = ["Alarm", "ModeMeter", "Reading", "TrackWindow", "Tracking", "track"]
