# Five days of a 30 MW wind farm with a pumped store and a battery, in markets shaped like Germany's.
# All of the data is synthetic. The auctions follow the price's ramps within each hour, ida2 is not held on 5 March,
# and the imbalance price and the calls of reserve follow one made-up imbalance of the system.
hydromod: 1
name: Wind farm, pumped store and battery, on synthetic trading data
time: {start: 2025-03-03 00:00, end: 2025-03-08 00:00, zone: Europe/Berlin, step: 15min}
components:
  farm:
    type: wind
    capacity_mw: 30
    available_mw:
      forecast: {file: trading_synthetic.csv, column: wind_forecast_mw}
      updates:
        D 08:00: {file: trading_synthetic.csv, column: wind_update_mw}
      actual: {file: trading_synthetic.csv, column: wind_actual_mw}
  pump: {type: pump, max_mw: 12, efficiency: 0.87}
  upper: {type: energy_reservoir, max_mwh: 60, initial_mwh: 30}
  turbine: {type: turbine, max_mw: 12, efficiency: 0.9}
  battery:
    type: battery
    max_mw: 4
    max_mwh: 8
    initial_mwh: 4
    charge_efficiency: 0.95
    discharge_efficiency: 0.95
    wear_cost_per_mwh: 8
    max_cycles_per_day: 2
  grid: {type: bus}
  spot:
    type: market
    max_sell_mw: 46
    max_buy_mw: 16
    bid_mw: optimise
    product: 1h
    gate: D-1 12:00
    bid_curve: auto
    lot_mw: 0.1
    price_floor: -600
    price_cap: 4000
    price: {actual: {file: trading_synthetic.csv, column: spot_price}}
    imbalance_price: {actual: {file: trading_synthetic.csv, column: imbalance_price}}
    imbalance_known_after: 30min
    imbalance_penalty_per_mwh: 30
    auctions:
      ida1:
        gate: D-1 15:00
        max_mw: 20
        lot_mw: 0.1
        fee_per_mwh: 0.1
        price: {actual: {file: trading_synthetic.csv, column: ida1_price}}
      ida2:
        gate: D-1 22:00
        max_mw: 20
        lot_mw: 0.1
        fee_per_mwh: 0.1
        price: {actual: {file: trading_synthetic.csv, column: ida2_price}}
      ida3:
        gate: D 10:00
        first_delivery: "12:00"
        max_mw: 20
        lot_mw: 0.1
        fee_per_mwh: 0.1
        price: {actual: {file: trading_synthetic.csv, column: ida3_price}}
power:
  - farm -> grid -> spot -> grid
  - turbine -> grid -> pump
  - grid -> battery -> grid
water: [pump -> upper -> turbine]
rules:
  fcr:
    type: reserve_market
    machines: [battery]
    symmetric: true
    duration: 15min
    product: 4h
    gate: D-1 08:00
    max_up_mw: 3
    lot_mw: 1
    power_margin: 1.25
    pricing: cleared
    up_price_per_mw_hour: {actual: {file: trading_synthetic.csv, column: fcr_price}}
  afrr:
    type: reserve_market
    machines: [pump, turbine]
    duration: 1h
    product: 4h
    gate: D-1 09:00
    max_up_mw: 6
    max_down_mw: 6
    lot_mw: 1
    pricing: as_bid
    up_price_per_mw_hour: {actual: {file: trading_synthetic.csv, column: afrr_up_price}}
    down_price_per_mw_hour: {actual: {file: trading_synthetic.csv, column: afrr_down_price}}
    up_called: {actual: {file: trading_synthetic.csv, column: up_called}}
    down_called: {actual: {file: trading_synthetic.csv, column: down_called}}
    up_price_per_mwh: 150
    down_price_per_mwh: 20
