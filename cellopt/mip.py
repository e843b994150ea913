"""The public names of `mip`, for a method of your own on a plain model."""

from cellopt.models.mip import Model, Plan

# Every problem's module has its instances' class under this name.
Network = Model

__all__ = ["Model", "Network", "Plan"]
