"""`python -m eigencal`."""

from eigencal.cli import main

if __name__ == "__main__":
    main(prog_name="eigencal")
