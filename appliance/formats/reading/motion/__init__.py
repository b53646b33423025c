"""Accelerometer logs."""
