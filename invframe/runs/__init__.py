"""One run and its folder: checkpoints, reuse, provenance and MLflow."""
