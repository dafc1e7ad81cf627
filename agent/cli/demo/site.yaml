# The simulated ILS site of `navaid-agent demo`, which fills in the broker's address.
site: demo-ils
mqtt:
  url: mqtt://127.0.0.1:$port
detectors:
  transmitters:
    kind: failure_rate
    topic: ils/+/failure
    mtbf: 1000h
    units: 2
    d: 3
    false_alarm_every: 10y
    since: 2025-01-01
  course:
    kind: drift
    topic: ils/loc/monitor
    value: course.ddm
    unit_label: DDM
    sample_every: 1h
    learn_for: 50d
    false_alarm_every: 10y
    nominal: 0
    limits: {lower: -0.015, upper: 0.015}
    maintenance_time: {distribution: lognormal, median: 3d, sigma: 0.4}
    compensate:
      shelter: {unit_label: K}
