"""What a burst carries, apart from its waveform: the header, the payload, and whole files."""
