"""The one rule of an FCA with recovery slots: carriers own places in line, and one assignment keeps flights near them.

Vossen, Ball, Hoffman and Wambsganss (2003) ration slots in the same way.

- `places` deals each carrier's places to its flights.
- `fixed` says which slots are used up by flights whose times are set.
- `prices` has what it costs to seat a flight at a time, and finds the cheapest seating.
- `settling` puts those together.
"""
