"""OFDM: the transform, the grid, and the transmitter and receiver around them."""
