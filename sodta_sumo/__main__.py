"""`python -m sodta_sumo` is the same as `sodta-sumo`."""

from sodta_sumo.cli import main

if __name__ == "__main__":
    main()
