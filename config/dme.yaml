# Distance measuring equipment. ils.yaml explains the common keys.
#
# The limits are examples, taken from published tolerances: each site must set its own. The agent
# advises maintenance. It is not the certified integrity monitor, and does not replace it.
# `navaid-agent check` on this file says what each detector promises.
site: east-dme
store:
  path: east-dme.db
detectors:
  transponders:
    kind: failure_rate
    topic: dme/+/failure
    theta0: 5e-4/h                 # of one unit: an MTBF of 2000h (illustrative)
    units: 2
    d: 2
    false_alarm_every: 10y
    merge_within: 10min

  reply_delay:                     # microseconds
    <<: &monitor
      kind: drift
      topic: dme/monitor
      sample_every: 1min
      false_alarm_every: 1y
      maintenance_time: {distribution: weibull, shape: 2, scale: 8h}
    value: reply_delay_us
    sigma: 0.02                    # known white noise, so there is nothing to learn
    nominal: 50
    limits: {lower: 49, upper: 51} # from a secondary source

  pulse_spacing:                   # microseconds, on an X channel
    <<: *monitor
    value: pulse_spacing_us
    nominal: 12
    limits: {lower: 11, upper: 13}

  power:                           # decibels from normal
    <<: *monitor
    value: power_db
    nominal: 0
    limits: {lower: -3}
