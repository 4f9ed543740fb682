"""Fields, the contracts that parts fulfil, the registry and derivative checks."""
