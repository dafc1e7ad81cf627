# An ILS localizer site: how often is it off the air, and how long would it last with no repair?
# All data in this folder is SIMULATED, and the stated figures are illustrative.
# Put your own site's records in their place.
time_unit: h

elements:
  # Data alone, some units still running. Both transmitters rest on the same record.
  tx_main: &transmitter
    data: transmitters.csv
    repair: {distribution: lognormal, median: 6h, sigma: 0.7}
  tx_standby: *transmitter
  changeover: {distribution: exponential, mean: 150000, repair: 4h}

  # A named distribution, fitted to data.
  monitor_1: &monitor {data: monitors.csv, fit: lognormal, repair: 1d}
  monitor_2: *monitor
  monitor_3: *monitor

  # Inspected once a year, so each failure is known only to lie between two visits.
  antenna: {data: antennas.csv, repair: 12h}

  # Stated distributions. A time may carry its own unit.
  mains: {distribution: exponential, mean: 1y, repair: 3h}
  charger: {distribution: weibull, shape: 1.3, scale: 40000, repair: 1d}

  # Twelve lives, and what the maker states.
  battery:
    data: batteries.csv
    prior: {mean: 21600, lower: 2000}
    repair: 2d

  # A failure log, as `navaid-agent export` writes it.
  line: {data: link_failures.csv, fit: exponential, repair: 10h}
  radio_link: {distribution: gamma, shape: 2, scale: 9000, repair: 1d}

structure:
  series:
    - parallel: [mains, {series: [charger, battery]}]
    # The standby waits switched off. The changeover unit brings it on the air 99 times in 100,
    # and carries the signal, so that its own failure is an outage too.
    - standby: {of: [tx_main, tx_standby], switch: 0.99}
    - changeover
    - antenna
    - k_of_n: {k: 2, of: [monitor_1, monitor_2, monitor_3]}
    - parallel: [line, radio_link]

# One transmitter failure in twenty, such as from lightning, takes the other with it.
common_cause:
  - {of: [tx_main, tx_standby], beta: 0.05}
