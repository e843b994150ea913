"""The public names of `mip`, for a method of your own on a plain model."""

from cellopt.models.mip import Model, Plan

__all__ = ["Model", "Plan"]
