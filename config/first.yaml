# The smallest useful site: one transmitter whose failures are reported on one topic.
site: first
mqtt:
  url: mqtt://localhost:1883
detectors:
  transmitter:
    kind: failure_rate
    topic: first/failure        # any message here is one failure
    mtbf: 4000h                 # the mean time between failures when healthy
    d: 2                        # look for failures coming twice as often
    false_alarm_every: 10y      # the threshold follows from this
