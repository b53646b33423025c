"""The hub: command line, settings, capture, the loop, the store and file formats."""
