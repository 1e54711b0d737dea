from hydromod.cli import options, study_options
from hydromod.cli.commands.bid import decide
from hydromod.cli.study_options import keywords
from hydromod.errors import InputError


def size(
    instance: options.PlantFile,
    scenarios: study_options.Scenarios = None,
    reduce_to: study_options.ReduceTo = None,
    fresh: study_options.Fresh = 0,
    *,
    drawing: study_options.Drawing,
    workers: study_options.Workers,
    solving: options.Solving,
    output: options.Output,
) -> None:
    """Choose the limits that are written as {size: ...}, for one future or for all scenarios.

    It uses any actual series. With none, a plant with forecast errors is sized over 50 drawn scenarios.

    \b
    Example:
      hydromod size sizing --out out
    """
    from hydromod.core.sizing import Size

    plant = instance.open()
    output.begin()
    if not any(isinstance(value, Size) for part in plant.case().parts.values() for _, value in part):
        raise InputError("nothing has a size. Write a limit or a capacity as {size: {max: ..., cost_per_year: ...}}")
    decide(plant, output, scenarios=scenarios, reduce_to=reduce_to, fresh=fresh, **keywords(drawing, workers, solving))
