about:
  title: Gill R3 and HS, binary
  kind: Three-axis sonics and gas analysers
  source: Gill, R3-50 User Manual (1210-PS-0011); Gill, HS-50 User Manual (1199-PS-0032)
  evidence: incomplete
  notes: >-
    Set it to UVW with the speed of sound, and give `baud` and `every`. Every sixth frame reports those settings,
    and is rejected if they are others: if every record has the flag `fault`, the other five are being misread.
    With a PRT or analogue inputs, extend the driver with a `length` of two bytes more for each. The sonic
    temperature is computed as in `campbell-csat3`. +u lies along the spar or along transducer axis 1, by a
    setting; that v and w are as on a WindMaster was not confirmed.
  examples:
    - origin: built
      frame: BA BA 02 18 01 2C FE 70 00 32 84 D0 DF
      values: {u: 3, v: -4, w: 0.5, sound_speed: 340, sonic_temperature: 14.5152, status_address: 2, status: 24}
    - origin: built  # a path has failed
      frame: BA BA 00 01 01 2C FE 70 00 32 84 D0 C4
      values: {u: null, v: null, w: null, sound_speed: null, sonic_temperature: null, status_address: 0, status: 1}
    - origin: built  # set to kelvin
      frame: BA BA 02 28 01 2C FE 70 00 32 75 30 FE
      values: {u: null, v: null, w: null, sound_speed: null, sonic_temperature: null, status_address: 2, status: 40}

protocol: binary
format: 8N1
every: 50ms
length: 13
starts_with: "\xBA\xBA"
checksum: xor  # the start bytes cancel
fields:
  u: {byte: 4, type: int16, scale: 0.01, quantity: wind_component}
  v: {byte: 6, type: int16, scale: 0.01, quantity: wind_component}
  w: {byte: 8, type: int16, scale: 0.01, quantity: wind_component}
  sound_speed: {byte: 10, type: uint16, scale: 0.01, quantity: other, unit: m/s}
  sonic_temperature: {formula: sound_speed ** 2 / 401.856 - 273.15, quantity: temperature}
  status_address: 2
  status: {byte: 3, description: errors where the address is 0}
  _errors: {byte: 2, type: uint16, mask: 0xFF17}
  _layout: {byte: 2, type: uint16, mask: 0xFF33}
faults:
  # Address 0, with a failed path or memory.
  - field: _errors
    bad: [1, 2, 3, 4, 5, 6, 7, 16, 17, 18, 19, 20, 21, 22, 23]
    rejects: &measured [u, v, w, sound_speed]
  # Address 2, with anything but UVW and the speed of sound.
  - field: _layout
    bad: [0x200, 0x201, 0x202, 0x203, 0x211, 0x212, 0x213, 0x220, 0x221, 0x222, 0x223, 0x230, 0x231, 0x232, 0x233]
    rejects: *measured
