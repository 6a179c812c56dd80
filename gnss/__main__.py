"""`python -m gnss` is the `gnss` command."""

from gnss.cli import main

if __name__ == "__main__":
    main()
