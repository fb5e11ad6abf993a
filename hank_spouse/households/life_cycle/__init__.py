"""The household with a finite life."""
