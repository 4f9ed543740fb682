"""The recipe's schema, and the stages that a recipe turns into."""
