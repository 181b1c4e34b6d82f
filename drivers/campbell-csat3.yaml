about:
  title: Campbell CSAT3, RS-232
  kind: Three-axis sonics and gas analysers
  source: Campbell Scientific, CSAT3 manual, appendix B; the commands, the ranges and the frame from NCAR's NIDAS
  evidence: real frames
  notes: >-
    daqd sends `rs 1`, which ends each record with 55 AA until the power goes. The rate stays as you have set it:
    give `every` to match. If nothing comes, add `start: ["&"]`. Records have no checksum, so the first after any
    noise is refused. Its data are two samples late: against another instrument, give it `clock_offset: -100ms`
    at 20 Hz. The axes are as in `campbell-csat3b`.
  examples:
    - origin: real
      frame: A1 D4 86 C6 09 FE AF 23 D5 0F 55 AA
      values:
        {u: -2.77575, v: -3.6785, w: -0.12575, sound_speed: 349.135, sonic_temperature: 30.1807, diagnostic: 0,
         counter: 21}
    - origin: built  # ranges 0, 1 and 2
      frame: E8 03 E8 03 E8 03 00 00 81 01 55 AA
      values: {u: 2, v: 1, w: 0.5, sound_speed: 340, sonic_temperature: 14.5152, diagnostic: 0, counter: 1}
    - origin: built
      frame: 00 80 00 80 00 80 00 80 3F F0 55 AA
      values: {u: null, v: null, w: null, sound_speed: null, sonic_temperature: null, diagnostic: 15, counter: 63}

protocol: binary
baud: 9600
format: 8N1
every: 50ms
timeout: 100ms
rts: true
start: [T, "ri 1\r", "rs 1\r", D]
length: 12
ends_with: "\x55\xAA"
order: DCBA
sequence: {field: counter, wrap: 64}
fields:
  u: {byte: 0, type: int16, sentinels: [-32768], scale_from: _u_range, quantity: wind_component}
  v: {byte: 2, type: int16, sentinels: [-32768], scale_from: _v_range, quantity: wind_component}
  w: {byte: 4, type: int16, sentinels: [-32768], scale_from: _w_range, quantity: wind_component}
  sound_speed: {byte: 6, type: int16, sentinels: [-32768], scale: 0.001, offset: 340, quantity: other, unit: m/s}
  sonic_temperature: {formula: sound_speed ** 2 / 401.856 - 273.15, quantity: temperature}
  diagnostic: {byte: 9, mask: 0xF0, description: "1 weak, 2 strong, 4 poor lock, 8 paths disagree"}
  counter: {byte: 8, mask: 0x3F}
  _u_range: {byte: 9, mask: 0x0C, codes: &ranges {0: 0.002, 1: 0.001, 2: 0.0005, 3: 0.00025}}
  _v_range: {byte: 9, mask: 0x03, codes: *ranges}
  _w_range: {byte: 8, mask: 0xC0, codes: *ranges}
faults:
  - {field: diagnostic, good: [0]}
