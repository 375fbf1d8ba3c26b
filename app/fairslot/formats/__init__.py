"""Files in and out: flight lists and rankings as people save them; CSV and slot lists."""
