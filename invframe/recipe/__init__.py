"""The schema of a recipe, and turning its values into a plan of solves."""
