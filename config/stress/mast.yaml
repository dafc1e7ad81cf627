# Wind and ice on a glide path antenna mast.
# The weather and the tests are simulated, and the mast is invented: this shows the method, and is
# no design calculation.

record: simulated_weather.csv     # relative paths start at this file's folder
loads:                            # by their names in the formula; wind: wind_m_s would do
  wind: {column: wind_m_s, prior: {lower: 0}}
  ice:
    column: ice_mm
    prior: {lower: 0}             # also mean, variance, quantile, symmetric and upper

constants:
  air: 1.29                       # density, kg/m³
  drag: 1.2                       # drag coefficient
  gust: 2.0                       # peak pressure over that of the mean wind
  width: 0.22                     # m, without ice
  height: 15                      # m
  modulus: 2.4e-4                 # section modulus at the foot, m³
  weight: 6                       # MPa at the foot, without ice
  ice_weight: 0.3                 # MPa for each mm of ice

# Bending by the wind on the iced width, and the weight of mast and ice.
stress: >
  air / 2 * wind^2 * gust * drag * (width + 2 * ice / 1000) * height^2 / 2 / modulus / 1e6
  + weight + ice_weight * ice
unit: MPa

# Or a number, or tests: {data: simulated_strength_tests.csv}
strength: {distribution: lognormal, median: 150, sigma: 0.15}

period: 1y                        # of service; default: as long as the record
levels: [50, 75, 100]            # count how often the stress rises to these
