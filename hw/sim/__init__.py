"""A lane in software, below the drivers: physics, and each instrument's bytes."""
