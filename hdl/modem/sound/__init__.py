"""Playing bursts as sound on one pin."""
