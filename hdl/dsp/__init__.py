"""Signal processing that knows nothing of bursts: transforms, oscillators and filters."""
