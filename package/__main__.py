"""`python -m gyrostat` is the `gyrostat` command."""

from gyrostat.tools.cli import main

if __name__ == "__main__":
    main()
