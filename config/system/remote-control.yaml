# The links from the tower to an ILS shelter, as a network. The figures are illustrative.
time_unit: y

elements:
  fibre_north: &fibre {distribution: exponential, mean: 6}
  fibre_south: *fibre
  cross_cable: {distribution: exponential, mean: 10}
  radio: {distribution: weibull, shape: 1.4, scale: 4}
  duct: {distribution: exponential, mean: 15}
  switch: {distribution: lognormal, median: 7, sigma: 0.6}

network:
  source: tower
  sink: shelter
  directed: false
  edges:
    - [tower, north, fibre_north]
    - [tower, south, fibre_south]
    - [north, south, cross_cable]
    - [north, shelter, duct]               # one duct carries both of these edges
    - [south, shelter, duct]
    - [south, shelter, radio]
  nodes: {north: switch}
