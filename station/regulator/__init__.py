"""The regulator's receiver. It trusts nothing that a lane says which it can work out itself."""
