"""What `--plot` draws for `map`, `transmit` and `receive`."""
