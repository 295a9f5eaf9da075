"""Sample files: raw I and Q, .npy, SigMF and sound, read and written in constant memory."""
