"""Our own files: atomic writes, H5MD, checkpoints and models."""
