"""On-board diagnostics through an ELM327 adapter. It reads, and never clears."""
