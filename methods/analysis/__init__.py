"""From a whole recording to its modes."""

from .analyse import Analysis, analyse

__all__ = ["Analysis", "analyse"]
