"""The flags that become `SolveOptions`."""

from functools import partial
from typing import Annotated, Literal

from sodta_sumo.cli.flags import Heading, Overwrite, flag, given, switch
from sodta_sumo.solve.options import SolveOptions

_search = partial(flag, heading=Heading.SEARCH)


def solve_flags(
    overwrite: Overwrite = None,
    control: Annotated[
        Literal["paths", "splits"] | None,
        _search("paths|splits", "Guide by path shares or by junction splits.", default="the model's own"),
    ] = None,
    starts: Annotated[
        int | None, _search("N", "The most starts to descend from.", default=SolveOptions.starts)
    ] = None,
    iterations: Annotated[
        int | None, _search("N", "The most iterations of one descent.", default=SolveOptions.iterations)
    ] = None,
    time_limit: Annotated[
        float | None,
        _search("SECONDS", "Keep the best that was found by then.", default=SolveOptions.time_limit),
    ] = None,
    seed: Annotated[
        int | None, _search("N", "The seed of the random starts.", default=SolveOptions.seed)
    ] = None,
    bound: Annotated[
        bool | None,
        switch(
            "--bound/--no-bound",
            "Solve a linear program for a lower bound.",
            default="--bound",
            heading=Heading.SEARCH,
        ),
    ] = None,
    jobs: Annotated[int | None, _search("N", "Threads.", default="one for each core")] = None,
) -> SolveOptions:
    """Return how `solve` is to search."""
    typed = given(
        overwrite=overwrite,
        control=control,
        starts=starts,
        iterations=iterations,
        time_limit=time_limit,
        seed=seed,
        bound=bound,
        jobs=jobs,
    )
    return SolveOptions(**typed)
