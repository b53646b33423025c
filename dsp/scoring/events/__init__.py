"""Apneas and hypopneas, from all sensors together."""
