# An ILS localizer site: how long does it stay on the air if nothing is repaired?
# All data in this folder is SIMULATED, and the stated figures are illustrative.
# Put your own site's records in their place.
time_unit: h

elements:
  # Data alone, some units still running. Both transmitters rest on the same record.
  tx_main: &transmitter {data: transmitters.csv}
  tx_standby: *transmitter
  changeover: {reliability: 0.99}          # the chance that the switch to standby works

  # A named distribution, fitted to data.
  monitor_1: &monitor {data: monitors.csv, fit: lognormal}
  monitor_2: *monitor
  monitor_3: *monitor

  # Inspected once a year, so each failure is known only to lie between two visits.
  antenna: {data: antennas.csv}

  # Stated distributions. A time may carry its own unit.
  mains: {distribution: exponential, mean: 1y}
  charger: {distribution: weibull, shape: 1.3, scale: 40000}

  # Twelve lives, and what the maker states.
  battery:
    data: batteries.csv
    prior: {mean: 21600, lower: 2000}

  # A failure log, as `navaid-agent export` writes it.
  line: {data: link_failures.csv, fit: exponential}
  radio_link: {distribution: gamma, shape: 2, scale: 9000}

structure:
  series:
    - parallel: [mains, {series: [charger, battery]}]
    - parallel: [tx_main, {series: [changeover, tx_standby]}]
    - antenna
    - k_of_n: {k: 2, of: [monitor_1, monitor_2, monitor_3]}
    - parallel: [line, radio_link]
