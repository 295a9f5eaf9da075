"""The golden model. It needs numpy and nothing else."""
