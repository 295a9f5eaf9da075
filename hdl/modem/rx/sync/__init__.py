"""Finding a burst, and its timing and frequency."""
