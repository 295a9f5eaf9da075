"""The receiver: equalised samples in, payload bytes out."""
