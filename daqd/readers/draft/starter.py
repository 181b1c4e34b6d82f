"""The station file that `daqd init` begins with."""

STARTER = """\
# A daqd station. After each change: daqd check FILE. To start logging: daqd run FILE.
version: 1

station:
  id: my-station              # names it in MQTT topics and InfluxDB tags
  # latitude: 45.75           # degrees north; for the sun's position
  # longitude: 14.05          # degrees east
  # elevation: 600            # metres above sea level
  # timezone: Europe/Berlin   # where daily records begin; times themselves are always UTC

storage:
  path: data                  # the raw archive and the records, starting from this file's folder
  keep_raw: 365d              # how far back `daqd reprocess` can reach

# `daqd drivers` lists the models. `daqd probe` finds the ports, and tries an instrument.
instruments:
  sonic:
    driver: gill-polar
    port: /dev/ttyUSB0        # a name under /dev/serial/by-id/ stays the same after replugging
    every: 1s                 # how often it talks, or is to be polled
  # box:                      # any instrument that sends a line of numbers
  #   port: /dev/ttyUSB1
  #   baud: 9600
  #   driver: {protocol: text, separator: ",", fields: [cup, t]}

channels:
  ws10: {from: sonic.speed, quantity: wind_speed, height: 10}
  wd10: {from: sonic.direction, quantity: wind_direction, height: 10, speed: ws10, north: 0}
  # ws2:
  #   from: box.cup
  #   quantity: wind_speed
  #   height: 2
  #   calibration: {slope: 0.046, offset: 0.243}

tables:
  min1: {every: 1m}
  min10: {every: 10m}
  run30: {every: 1m, window: 30m}   # a running half hour
  day: {every: 1d}

# derived:
#   shear: {type: profile, table: min10, speeds: [ws2, ws10]}

# Without outputs daqd is a local logger, and `daqd export` gives the records.
# outputs:
#   broker: {type: mqtt, url: "mqtt://localhost:1883"}
#   db: {type: influxdb, url: "http://localhost:8086", org: site, bucket: met, token: "${INFLUX_TOKEN}"}

# web: {listen: "127.0.0.1:8470"}   # the dashboard
"""
