# The simulated ILS site of `navaid-agent demo --web`, which fills in the broker and the dates.
site: demo-ils
mqtt:
  url: mqtt://127.0.0.1:$port
detectors:
  course:
    <<: &drift {kind: drift, topic: ils/monitor, sample_every: 1h, learn_for: 70d, false_alarm_every: 10y}
    value: course
    unit_label: DDM
    nominal: 0
    limits: {lower: -0.015, upper: 0.015}
    maintenance_time: {distribution: lognormal, median: 3d, sigma: 0.4}
    compensate:
      shelter: {unit_label: K}
  modulation:
    {<<: *drift, value: modulation, unit_label: "%", nominal: 40, limits: {lower: 36, upper: 44}}
  glide-angle:
    {<<: *drift, value: angle, unit_label: °, nominal: 3, limits: {lower: 2.775, upper: 3.3}}
  glide-power:
    {<<: *drift, value: power, unit_label: "%", nominal: 100, limits: {lower: 80}}
  battery:
    <<: *drift
    topic: ils/battery
    value: volts
    unit_label: V
    nominal: 54
    limits: {lower: 50, upper: 57}
  transmitters:
    kind: failure_rate
    topic: ils/+/failure
    mtbf: 1000h
    units: 2
    d: 3
    false_alarm_every: 10y
    since: $since
