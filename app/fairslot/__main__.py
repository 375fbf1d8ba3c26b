"""`python -m fairslot`."""

from fairslot.cli import main

if __name__ == "__main__":
    main()
