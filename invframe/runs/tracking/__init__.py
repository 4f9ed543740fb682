"""Recording runs in MLflow, without ever holding a solver up."""
