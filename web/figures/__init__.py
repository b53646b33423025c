"""Pure functions from nights to what the pages show."""
