"""The mode meter: ambient modes over a moving window."""

from .meter import Alarm, Reading, Tracking, TrackWindow, track

__all__ = ["Alarm", "Reading", "TrackWindow", "Tracking", "track"]
