"""The signed, hash-chained journal and what is kept in it."""
