"""The regulations. Pure: no I/O, no clock, no asyncio."""
