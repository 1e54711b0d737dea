from typing import Annotated

import typer

from hydromod.cli import options, study_options
from hydromod.cli.papers import show


def castronuovo2004(
    samples: Annotated[int, typer.Option(metavar="N", help="How many winds each case is solved for.")] = 150,
    seed: study_options.Seed = 0,
    jobs: study_options.Jobs = 1,
    *,
    output: options.Output,
) -> None:
    """A store that keeps a wind farm within an output band, over sampled winds. The forecast is synthetic.

    \b
    Example:
      hydromod reproduce castronuovo2004 --out out
    """
    from hydromod.formulations.castronuovo2004 import reproduce

    show(reproduce(samples, seed, jobs=jobs), output)
