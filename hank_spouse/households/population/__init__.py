"""Singles and couples with flows between them. The kinds are the two sexes and couples."""
