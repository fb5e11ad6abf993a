"""General household blocks, and how persons make a household."""
