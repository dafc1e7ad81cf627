# `navaid-agent notify` at a central broker, for every site. At one site, put the same `notify`
# section into its own file. Try the routes with `navaid-agent notify FILE --test`.
site: centre                       # names this process's session and health
store:
  path: centre.db                  # what waits to be sent is kept in centre-notify.db
notify:
  duty:
    url_file: duty.url             # holds an Apprise URL, such as twilio://SID:TOKEN@FROM/TO
    severity: major                # and critical; an agent that is down is major
    remind_every: 4h               # until the alarm is acknowledged

  east_workshop:
    # A URL that holds no secret may stand here. Give each recipient a route of their own.
    url: mailto://mail.example.org?from=navaid@example.org&to=east@example.org
    sites: east-*

  rf_engineer:
    url_file: chat.url             # such as slack://…, or jsons://… for a webhook
    severity: minor
    detectors: [power, "*_power"]  # power also covers its instances, such as power.tx1
