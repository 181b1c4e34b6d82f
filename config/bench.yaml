# The wind-tunnel bench of Guerrero-Villar et al., "Alternative Calibration of Cup Anemometers",
# Sensors 19, 2029 (2019).
#
#     daqd calibrate run bench.yaml --serial 12345
#
# The operator sets the fan, and types in the instruments that have no published serial protocol.
version: 1
station: {id: bench, name: Closed tunnel of 40 by 40 cm}

instruments:
  tachometer: {driver: prova-rm-1501, port: /dev/ttyUSB0}
  # The paper's is a Tecpel 305. That it speaks as the Center 305 does is likely, but unproven.
  thermometer: {driver: center-305, port: /dev/ttyUSB1}

channels:
  rotor: {from: tachometer.rotation, quantity: rotation}
  dry_bulb: {from: thermometer.temperature, quantity: temperature}

tunnel:
  cups:
    cup:
      tachometer: rotor
      pulses_per_revolution: 2  # not from the paper: look it up for your anemometer
      area: 0.004  # m², with its tube: a blockage ratio of 0.025
  pitot: {typed: hPa}  # Testo 512
  temperature: dry_bulb
  wet_bulb: {typed: degC}
  pressure: {typed: hPa}
  speeds: {low: 4, high: 16, points: 29}  # 15 rising and 14 falling, 0.43 m/s apart
  average: 50s
  manometer_accuracy: 1
  area: 0.16
  blockage: {uncertainty: 0.00024}  # the areas make the factor 1.00625
  tunnel_factor: {value: 1.004, uncertainty: 0.0007}
  pitot_factor: {value: 0.997, uncertainty: 0.001}
  density_uncertainty: 0.00145
  width: 0.4
