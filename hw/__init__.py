"""The instruments. Knows no regulation."""
