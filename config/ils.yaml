# An instrument landing system, Category I, with every common key explained.
#
# The limits are examples, taken from published tolerances: each site must set its own. The agent
# advises maintenance. It is not the certified integrity monitor, and does not replace it.
# `navaid-agent check` on this file says what each detector promises.
site: east-ils                     # alarms appear under navaid/east-ils/
mqtt:
  url: mqtt://localhost:1883       # mqtts:// for TLS
store:
  path: east-ils.db                # relative paths start at this file's folder
  keep: 400d                       # readings older than this are pruned; failures never are
pause_when: {topic: ils/mode, states: [MAINT, TEST]}   # planned work raises nothing
detectors:
  transmitters:
    kind: failure_rate
    topic: ils/+/failure           # each message is one failure; + names the unit
    mtbf: 4000h                    # of one unit (illustrative); or theta0: 2.5e-4/h
    units: 2                       # main and standby
    d: 2                           # look for failures coming twice as often
    false_alarm_every: 10y         # or threshold: 2.0
    merge_within: 10min            # reports from one unit this close are one failure
    # since: 2026-01-01            # start of observation; else the first failure starts it

  course:                          # localizer course shift, in DDM
    kind: drift
    topic: ils/loc/monitor
    value: course.ddm              # {"time": "2026-03-01T10:42:00Z", "course": {"ddm": 0.0011}}
    sample_every: 1min             # faster readings are averaged
    window: 60                     # samples in the trend test; slower windows come by themselves
    false_alarm_every: 1y
    learn_for: 14d                 # learn the noise from healthy data; or sigma: 0.0004 if white
    nominal: 0
    limits: {lower: -0.015, upper: 0.015}    # Category II: 0.011; Category III: 0.009
    maintenance_time: {distribution: lognormal, median: 8h, sigma: 0.5}   # travel included
    risk_threshold: 0.05           # raise risk when the work would end too late this often
    stale_after: 10min
    compensate:                    # take out what the weather explains, before the trend test
      shelter: {topic: ils/shelter/weather, value: temperature, unit_label: K}

  width:                           # displacement sensitivity: 0.155 DDM, within 17 %
    <<: &localizer                 # an anchor shares keys between like detectors
      kind: drift
      topic: ils/loc/monitor
      sample_every: 1min
      false_alarm_every: 1y
      maintenance_time: 8h
    value: width.ddm
    nominal: 0.155
    limits: {lower: 0.1287, upper: 0.1813}

  modulation:                      # sum of the depths of modulation, in per cent
    <<: *localizer
    value: course.sdm
    nominal: 40
    limits: {lower: 36, upper: 44}

  glide_angle:                     # degrees; a 3° path may be 7.5 % lower or 10 % higher
    kind: drift
    topic: ils/gp/monitor
    value: angle
    sample_every: 1min
    false_alarm_every: 1y
    nominal: 3
    limits: {lower: 2.775, upper: 3.3}
    maintenance_time: [5h, 9h, 7h, 12h, 6h]  # how long such work has taken before

  glide_power:                     # per cent of normal: 50 with one frequency, 80 with two
    kind: drift
    topic: ils/gp/monitor
    value: power
    sample_every: 1min
    false_alarm_every: 1y
    nominal: 100
    limits: {lower: 80}
    maintenance_time: 8h
