"""Measuring the hardware: simulated cycle counts, post-route clocks, and their figures."""
