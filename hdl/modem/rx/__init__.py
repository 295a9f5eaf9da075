"""The stages of `Receiver` that follow the transform."""
