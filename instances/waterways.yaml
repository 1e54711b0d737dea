# A pumped plant with a creek intake, above a river plant: every part of a waterway. All the data is synthetic.
hydromod: 1
name: A watercourse with tunnels
time: {step: 1h, steps: 24}
components:
  high lake:
    type: reservoir
    max_m3: 12e6
    initial_m3: 8e6
    inflow_m3s: 6
    level_m: {points: [[0, 400], [5e6, 414], [12e6, 425]]}
  headrace: {type: tunnel, loss_m_per_m3s2: 0.002, max_m3s: 70}
  intake: {type: junction, inflow_m3s: 2}
  penstock: {type: tunnel, loss_m_per_m3s2: 0.001}
  fork: {type: junction}
  francis:
    type: turbine
    count: 2
    available: [2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2]
    min_m3s: 10
    max_m3s: 30
    max_mw: 60
    forbidden_mw: [[25, 33]]
    start_cost: 200
    stop_cost: 50
    unit_friction_m_per_m3s2: 0.001
    generator_efficiency: {points: [[10, 0.96], [35, 0.98], [60, 0.985]]}
    efficiency:
      by_head:
        190: [[10, 0.80], [17, 0.89], [24, 0.925], [30, 0.90]]
        205: [[10, 0.81], [17, 0.90], [24, 0.94], [30, 0.92]]
        220: [[10, 0.80], [17, 0.895], [24, 0.935], [30, 0.925]]
  pump: {type: pump, min_m3s: 18, max_m3s: 20, max_mw: 50, efficiency: 0.9, generator_efficiency: 0.98, start_cost: 100}
  outlet: {type: tailrace, level_m: 203, backwater: true}
  pond:
    type: reservoir
    max_m3: 2e6
    initial_m3: 1.2e6
    inflow_m3s: 25
    level_m: {points: [[0, 198], [2e6, 206]]}
  kaplan: {type: turbine, max_m3s: 45, max_mw: 14, efficiency: 0.9}
  tail: {type: tailrace, level_m: {polynomial: [170, 0.03, -0.00005]}}
  low lake: {type: reservoir, max_m3: 20e6, initial_m3: 10e6, level_m: 160}
  sea: {type: river, level_m: 0}
  spot:
    type: market
    price: [42, 38, 35, 33, 34, 40, 55, 78, 92, 85, 70, 60, 52, 48, 50, 58, 72, 95, 118, 105, 83, 66, 54, 45]
power:
  - {from: francis, to: spot, cost_per_mwh: 0.5}
  - kaplan -> spot
  - spot -> pump
water:
  - high lake -> headrace -> intake -> penstock -> fork -> francis -> outlet -> pond
  - pond -> pump -> fork
  - pond -> kaplan -> tail
  - {from: pond, to: tail, overflow: [[205, 0], [206, 60]], cost_per_m3: 0.0001}
  - {from: tail, to: low lake, delay: 2h, in_transit_m3s: 25, min_m3s: 8}
  - low lake -> sea
rules:
  one shaft: {type: exclusive, components: [pump, francis]}
  river banks: {type: ramp, component: tail, up_m3s_per_hour: 15, down_m3s_per_hour: 15, initial_m3s: 25}
  pond banks: {type: ramp, component: pond, down_m_per_hour: 0.6}
  future:
    type: end_value
    cuts:
      - {per_m3: {high lake: 0.042, pond: 0.006, low lake: 0.001}}
      - {constant: 48000, per_m3: {high lake: 0.036, pond: 0.006, low lake: 0.001}}
