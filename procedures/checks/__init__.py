"""The equipment checks: their rules, and how what they measure is judged."""
