# The output power of a DME transmitter, forecast from the histories of like amplifiers.
#
# Each site sets its own limits. The agent advises maintenance: it is not the certified integrity
# monitor. The fleet and the inspections in this folder are simulated. The model was made by
#
#   navaid-agent forecast config/wear/fleet_simulated.csv --noise 0.03 --save config/wear/model.json

site: east-dme
detectors:
  power:
    kind: wear
    topic: dme/tx1/inspection    # {"time": "2026-03-01T10:00:00Z", "power_db": -1.4, "hours": 18200}
    value: power_db              # against the power at commissioning
    age: hours                   # the hour meter; or since: 2022-03-01, to age by the clock
    model: model.json
    limits: {lower: -3}
    horizon: 180d                # to the next inspection, and the time to get a spare
    min_probability: 0.95        # the default
    stale_after: 90d             # inspections are due every 60 days
