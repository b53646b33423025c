"""The life of a night as the sleeper meets it: button, LED, calibration, start and end."""
