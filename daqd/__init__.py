"""daqd logs weather and wind-tunnel instruments. The public API is `daqd.physics` and `__all__`."""

__version__ = "0.2.0"
__all__ = ["__version__"]
