"""The driver and its listeners: checkpoints, executors, tracking and progress."""
