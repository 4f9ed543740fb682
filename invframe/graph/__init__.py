"""The nodes of a recipe, how they are wired, and the chain rule through them."""
