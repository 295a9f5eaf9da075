"""Proofs of the hardware, and the faults that show they can fail. See docs/verification.md."""
