"""Finds what is wrong with a lane, and says what to do. It changes nothing and moves nothing."""
