about:
  title: Davis Vantage Pro, Pro2 and Vue consoles, LOOP packets
  kind: Sonics and compact stations
  source: the programs WeeWX and PyVantagePro, from whose tests the frame is; no manual
  evidence: real frames
  notes: >-
    `pressure` is the console's barometer, which is probably reduced to sea level: compare it before you use it for
    air density. Speeds come in whole miles an hour. Rain is in tips, whose size depends on the bucket: give the
    channel `from: NAME.rain_tips`, `quantity: rain`, `counter: true` and the millimetres of a tip as its slope.
  examples:
    - origin: real
      frame: >-
        4C4F4FC4006802547B52031EFF7FFFFFFF7F FFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFF
        7F0000FFFF000000003C03000000000000 FFFFFFFFFFFFFF 000000000000000000000000000000000000 8C00060C610183070A0D2A3C
      values:
        {speed: null, speed_mean: null, direction: null, temperature: null, humidity: null, pressure: 1069.15,
         irradiance: null, inside_temperature: 29.4444, inside_humidity: 30, rain_tips: 0, rain_rate: null}

protocol: binary
baud: 19200
format: 8N1
every: 2s
timeout: 1s
wake: "\n"
request: "LOOP 1\n"
length: 99
starts_with: LOO
checksum: xmodem
order: DCBA
fields:
  speed: {byte: 14, unit: mph, sentinels: [255]}
  speed_mean: {byte: 15, quantity: wind_speed, unit: mph, sentinels: [255], description: over 10 minutes}
  direction: {byte: 16, type: uint16, sentinels: [0, 32767]}
  temperature: {byte: 12, type: int16, scale: 0.1, unit: degF, sentinels: [32767]}
  humidity: {byte: 33, sentinels: [255]}
  pressure: {byte: 7, type: uint16, scale: 0.001, unit: inHg, sentinels: [0]}
  irradiance: {byte: 44, type: uint16, sentinels: [32767]}
  inside_temperature: {byte: 9, type: int16, scale: 0.1, quantity: temperature, unit: degF, sentinels: [32767]}
  inside_humidity: {byte: 11, quantity: humidity, sentinels: [255]}
  rain_tips: {byte: 50, type: uint16, sentinels: [65535], indirect: true, description: since midnight}
  rain_rate: {byte: 41, type: uint16, sentinels: [65535], indirect: true, description: in tips}
  _layout: {byte: 4, codes: {0: 0}}
