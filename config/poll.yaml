# A site that reads its own equipment: `navaid-agent poll` beside `navaid-agent run`.
#
# The OIDs and registers are invented (32473 is the enterprise number kept for documentation), and
# so are the addresses. Take yours from the maker's MIB or register map, and try them with
# `navaid-agent poll FILE --once`. Each site sets its own limits.
site: east-ils
store:
  path: east-ils.db
poll:
  localizer:
    snmp:
      host: 192.0.2.10
      community_file: loc.secret   # v2c; the secret is the first line of this file
      listen: 192.0.2.1:162        # this computer's address, to which the device sends its traps
    every: 10s
    topic: ils/loc/monitor         # gets {"time": …, "ddm": 0.0012, "errors": 0.1, "mode": "NORMAL"}
    values:
      ddm: {oid: 1.3.6.1.4.1.32473.1.1.0, scale: 0.0001}
      errors: {oid: 1.3.6.1.4.1.32473.1.2.0}      # a counter becomes its rise a second
      mode: {oid: 1.3.6.1.4.1.32473.1.3.0, states: {1: NORMAL, 2: MAINT, 3: FAULT}}
    traps:
      1.3.6.1.4.1.32473.1.0.1: {topic: ils/tx1/failure}    # each is one failure
      1.3.6.1.4.1.32473.1.0.2: {topic: ils/tx2/failure}

  glide_path:
    snmp: {host: 192.0.2.12, user: navaid, auth: sha256, auth_file: gp.auth, priv_file: gp.priv}
    every: 10s
    topic: ils/gp/monitor
    values:
      angle: {oid: 1.3.6.1.4.1.32473.2.1.0}       # text such as "3.002 deg" is a number too

  shelter:
    modbus: {host: 192.0.2.11, unit: 1}           # or {serial: /dev/ttyUSB0, baud: 9600, parity: even}
    every: 1min
    topic: ils/shelter
    values:
      temperature: {register: 100, table: input, type: int16, scale: 0.1}    # addresses count from 0
      mains: {register: 4, table: holding, type: float32, word_order: big}
      door: {register: 8, table: holding, bit: 3, states: {0: SHUT, 1: OPEN}}

detectors:
  transmitters:
    kind: failure_rate
    topic: ils/+/failure
    mtbf: 4000h
    units: 2
    false_alarm_every: 10y
  course:
    kind: drift
    topic: ils/loc/monitor
    value: ddm
    sample_every: 1min
    false_alarm_every: 1y
    limits: {lower: -0.015, upper: 0.015}
    maintenance_time: 8h
