"""Snores, told from other sounds by what they sound like and by their rhythm."""
