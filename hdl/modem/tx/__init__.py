"""The blocks of the transmitter, in the order framer, header, grid, scaler, player."""
