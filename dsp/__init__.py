"""Arrays in, measurements out. No clock, file, thread or database."""
