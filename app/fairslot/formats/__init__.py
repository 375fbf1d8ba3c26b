"""Files in and out: flight lists and rankings as people save them; CSV and slot lists.

A file goes through three layers. `containers` finds its table, whatever the kind of file. `cells` reads one number or
time. `meanings` decides what each column is, and builds the flights. What a file cannot say itself is asked for, and
never guessed.
"""
