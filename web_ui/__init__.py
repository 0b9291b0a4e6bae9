"""The touchscreen. Shows what the controller says, and decides nothing."""
