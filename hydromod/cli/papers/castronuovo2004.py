from typing import Annotated

from hydromod.cli import options, study_options
from hydromod.cli.options import option
from hydromod.cli.papers import OwnPlant, show


def castronuovo2004(
    samples: Annotated[int, option("N", "How many winds each case is solved for.")] = 150,
    seed: study_options.Seed = 0,
    jobs: study_options.Jobs = 1,
    plant: OwnPlant = None,
    overrides: options.Overrides = None,
    *,
    output: options.Output,
) -> None:
    """A store that keeps a wind farm within an output band, over sampled winds. The shipped forecast is synthetic.

    \b
    Example:
      hydromod reproduce castronuovo2004 --out out
    """
    from hydromod.formulations.castronuovo2004 import reproduce

    own = options.open_plant(plant or "castronuovo2004", overrides) if plant or overrides else None
    output.begin()
    show(reproduce(samples, seed, plant=own, jobs=jobs), output)
