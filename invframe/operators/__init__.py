"""General operators, which know no wave physics."""
