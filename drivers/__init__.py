"""Chips, microphone, LED and button."""
