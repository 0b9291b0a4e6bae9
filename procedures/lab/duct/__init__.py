"""GB/T 16157-1996: sampling from a duct."""
