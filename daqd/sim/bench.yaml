# The bench of `daqd demo tunnel`, which writes this file anew at every start. Every instrument is simulated.
version: 1
station: {id: demo-tunnel, name: Simulated wind tunnel}

instruments:
  manometer: {driver: delta-ohm-hd402st, port: <manometer>, format: 8N1, every: 50ms}
  tachometer: {driver: prova-rm-1501, port: <tachometer>, every: 50ms}
  air:
    port: <air>
    every: 1s
    driver: {protocol: text, separator: ",", fields: [temperature, pressure, humidity]}
  drive:
    port: <drive>
    every: 1s
    driver: {protocol: modbus, function: 3, fields: {set_point: {register: 1}}}

channels:
  pitot: {from: manometer.differential_pressure, quantity: differential_pressure}
  rotor: {from: tachometer.rotation, quantity: rotation}
  t: {from: air.temperature, quantity: temperature}
  p: {from: air.pressure, quantity: pressure}
  rh: {from: air.humidity, quantity: humidity}

tables:
  sec1: {every: 1s}

tunnel:
  simulated: true
  laboratory: {name: daqd demo, address: simulated}
  references:
    - {name: Simulated Pitot tube, serial_number: SIM-P, certificate: SIM-001, due: 2099-12-31}
    - {name: Simulated manometer, serial_number: SIM-M, certificate: SIM-002, due: 2099-12-31}
  cups:
    cup:
      tachometer: rotor
      pulses_per_revolution: 2
      maker: simulated
      model: three cups
      serial_number: SIM-1
      mounting_diameter: 34
      area: 0.004
  pitot: pitot
  temperature: t
  pressure: p
  humidity: rh
  fan: {instrument: drive, set: {register: 1}, max: 5000}
  # The simulated fan and instruments are fast. A real tunnel takes the defaults, 10s and 30s.
  settle: 400ms
  average: 1s
  limits: {average: 1s}
  manometer_accuracy: 0.2
  manometer_percent: 0.1
  time_base_ppm: 50
  area: 0.16
  blockage: {uncertainty: 0.00024}
  tunnel_factor: {value: 1.004, uncertainty: 0.0007}
  pitot_factor: {value: 0.997, uncertainty: 0.001}
  temperature_uncertainty: 0.2
  pressure_uncertainty: 0.5
  humidity_uncertainty: 2.5
  width: 0.4
