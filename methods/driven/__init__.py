"""Maximum likelihood with the load noise in the model: events and ambient data, in one fit."""

from .method import DrivenML

__all__ = ["DrivenML"]
