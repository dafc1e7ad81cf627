# A VHF omnidirectional range. ils.yaml explains the common keys.
#
# The limits are examples, taken from published tolerances: each site must set its own. The agent
# advises maintenance. It is not the certified integrity monitor, and does not replace it.
# `navaid-agent check` on this file says what each detector promises.
site: north-vor
store:
  path: north-vor.db
detectors:
  transmitters:
    kind: failure_rate
    topic: vor/+/status            # {"state": "FAULT"}, or just FAULT; retained is best
    status: {field: state, down: [FAULT, SHUTDOWN]}   # going down is the failure, and time
    mtbf: 3000h                                       # spent down is not operating time
    units: 2
    d: 2
    false_alarm_every: 10y

  bearing:                         # the error in degrees, so that 359.9 and 0.1 are not far apart
    kind: drift
    topic: vor/monitor
    value: bearing_error
    sample_every: 1min
    false_alarm_every: 1y
    learn_for: 14d
    nominal: 0
    limits: {lower: -1, upper: 1}  # from a secondary source
    maintenance_time: {distribution: gamma, shape: 4, scale: 3h}
