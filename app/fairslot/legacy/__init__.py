"""What records with no `format` mean. Releases up to 1.3 wrote them, and only verification may import this.

- `defaults` has what a field was when such a record leaves it out.
- `results` has where those releases' draws and exchanges differ from today's.
"""
