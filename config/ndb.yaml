# A non-directional beacon, far from its technicians. ils.yaml explains the common keys.
#
# The limits are examples, taken from published tolerances: each site must set its own. The agent
# advises maintenance. It is not the certified integrity monitor, and does not replace it.
# `navaid-agent check` on this file says what each detector promises.
site: west-ndb
store:
  path: west-ndb.db
detectors:
  beacon:
    kind: failure_rate
    topic: ndb/failure
    mtbf: 4000h                    # illustrative
    d: 3                           # one unit fails seldom, so look for a large rise
    false_alarm_every: 10y

  power:                           # decibels from normal; the payload is a bare number
    kind: drift
    topic: ndb/power
    sample_every: 10min
    false_alarm_every: 2y
    learn_for: 30d                 # long enough to see the antenna both wet and dry
    nominal: 0
    limits: {lower: -3}            # from a secondary source
    maintenance_time: {distribution: uniform, low: 1d, high: 3d}
    stale_after: 1h
