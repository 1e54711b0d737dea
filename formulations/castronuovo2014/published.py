"""The figures that the paper prints. Money is in euros, for February to July 2010 unless it is for one day."""

MILLION = 1e6

DAILY_INFLOW_MWH = 603.0  # of the paper's station, section 6.1.1

# Millions for cases 1 to 5, by method and by whether the premium is paid: tables I, II, IV and V.
REVENUE = {
    ("ratio", False): (9.60, 10.85, 8.48, 9.80, 9.44),
    ("ratio", True): (27.60, 27.60, 26.48, 26.48, 26.48),
    ("filter", False): (10.14, 10.14, 9.03, 9.27, 9.27),
    ("filter", True): (28.91, 28.91, 27.80, 27.72, 27.72),
    ("strategic", False): (10.14, 10.14, 9.03, 8.97, 8.38),
    ("strategic", True): (28.91, 28.91, 27.80, 27.82, 27.57),
}
BEST_CONFIDENCE = {False: 0.60, True: 0.85}  # by whether the regulation prices are swapped: figures 8 and 9
GAIN_PERCENT_WITH_TEN_STORES = {"filter": 8.7, "strategic": 0.8}  # section 6.4.1
REVENUE_BY_CONFIDENCE = {None: 9.27, 0.6: 9.09, 0.7: 8.87, 0.8: 8.43}  # millions, table VI

# Table III, for a typical day. It is printed in millions, which must be thousands.
DAILY_PROFIT = {
    "S1": 31_580,
    "S2": 58_790,
    "S3, quantile 65": 60_030,
    "S3, quantile 75": 60_320,
    "S3, quantile 85": 59_440,
}
BEST_QUANTILE = 0.75
