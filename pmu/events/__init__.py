"""Finding what happened in a recording."""

from .find import Event, survey

__all__ = ["Event", "survey"]
