"""From the bytes of any kind of file to a table of text, or to a JSON document."""
