"""The files that each command may write in its folder. They are needed before there is a result to ask."""

import glob
import os
from pathlib import Path

from hydromod.report.output.manifest import LAYOUT_FILE, PAGE_FILE, PLANT_FILE, SUMMARY_FILE
from hydromod.report.output.tables import FORMATS

_OF_PLANT = "store_limits operating_points hill_charts head_losses"
_OF_STRATEGIES = "strategies schedule_[1-9] schedule_[1-9][0-9] settlement_[1-9] settlement_[1-9][0-9]"
_OF_TWO_STAGE = "bids bid_curves outcomes envelope scenario_schedules"
TABLES = {  # as glob patterns, by command or paper
    "solve": f"schedule scenario_schedules long_plan {_OF_PLANT}",
    "compare": "runs schedule_exact_* schedule_piecewise_* schedule_fixed_* schedule_own_*",
    "montecarlo": "runs envelope kept",
    "sweep": "sweep",
    "appraise": "cash_flows gain_sources npv_by_size sensitivity gain_by_year",
    "bid": _OF_TWO_STAGE,
    "size": _OF_TWO_STAGE,
    "backtest": f"schedule daily settlement curves {_OF_STRATEGIES} {_OF_PLANT}",
    "orders": "orders curves nord_pool position plan long_plan store_limits undelivered marginal_costs",
    "replan": "schedule store_limits undelivered",
    "cuts": "water_values long_plan",
    "forecast": "overall by_horizon bayon",
    "bayon2016": "figures break_even schedule",
    "castronuovo2004": "figures samples envelopes",
    "castronuovo2014": "figures [ac]_cases [ac]_sizes a_confidence b_profits b_schedules c_costs_* c_quantile_bids",
    "el_hierro": "figures operations schedule_rules schedule_optimum diesel",
    "jurasz2018": "figures best ties refined held_out errors correlations configurations runs trajectory",
}


def files_in_the_way(folder: Path, command: str, table_format: str) -> list[Path]:
    patterns = [f"{table}.{table_format}" for table in TABLES[command].split()] + [SUMMARY_FILE, PAGE_FILE, LAYOUT_FILE]
    if command == "solve":
        patterns.append(PLANT_FILE)
    # Path.glob would pass over a link that leads nowhere.
    return [folder / name for pattern in patterns for name in glob.glob(pattern, root_dir=folder)]  # noqa: PTH207


def orders_file_in(folder: str | os.PathLike[str]) -> Path:
    """In whichever format they were saved."""
    files = [Path(folder, f"orders.{table_format}") for table_format in FORMATS]
    return next(filter(os.path.exists, files), files[0])
