"""GB 18352.3-2005: light-duty vehicles."""
