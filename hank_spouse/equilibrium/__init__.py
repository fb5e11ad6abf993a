"""From blocks to general equilibrium."""
