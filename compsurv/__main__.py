"""``python -m compsurv``."""

from compsurv.cli import main

if __name__ == "__main__":
    main()
