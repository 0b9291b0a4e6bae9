"""The controller's socket: its commands, the state that it publishes, and a client."""
