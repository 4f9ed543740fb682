"""YAML files and overrides, composed by Hydra into plain values."""
