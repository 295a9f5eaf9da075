"""A payload to a file of subcarrier values and back, for any `Codec`."""
