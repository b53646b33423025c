"""Runs each sensor's driver in a small process of its own, where nothing can starve it."""

from appliance.capture.process import CaptureProcess

__all__ = ["CaptureProcess"]
