# Is a battery of two hours worth building beside a 30 MW wind farm whose line takes 20 MW? For `hydromod appraise`.
# All of the data is synthetic, and the costs are made up. Two weeks are far too few for a real decision.
hydromod: 1
name: A battery beside a wind farm, on synthetic history
time: {start: 2025-03-24 00:00, end: 2025-04-07 00:00, zone: Europe/Madrid, step: 1h}
components:
  farm:
    type: wind
    capacity_mw: 30
    available_mw:
      forecast: {file: backtest_synthetic.csv, column: wind_forecast_mw}
      actual: {file: backtest_synthetic.csv, column: wind_actual_mw}
  cell:
    type: battery
    max_mw: {size: {max: 30}}
    max_mwh: {size: {max: 60}}
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
  grid: {type: bus}
  spot:
    type: market
    price: {actual: {file: backtest_synthetic.csv, column: spot_price}}
    surplus_price: {actual: {file: backtest_synthetic.csv, column: surplus_price}}
    deficit_price: {actual: {file: backtest_synthetic.csv, column: deficit_price}}
power:
  - farm -> grid -> cell -> grid
  - {from: grid, to: spot, max_mw: 20}
rules:
  two_hours: {type: size_ratio, size: cell.max_mwh, of: cell.max_mw, ratio: 2}
investment:
  discount_rate: 0.06
  years: 20
  build:
    cell.max_mw: {capex: 50000, fixed_per_year: 2000}
    cell.max_mwh: {capex: 90000, life_years: 12}
