"""Simulation of the hardware against its cycle-level model."""
