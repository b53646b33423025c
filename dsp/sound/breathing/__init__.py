"""Breaths: their rhythm, their two halves, their figures and the silences between them."""
