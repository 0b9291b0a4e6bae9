"""Reads and writes the files that users hand to the station, however they were saved."""
