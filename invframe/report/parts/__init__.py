"""Reports that a recipe can ask for."""
