# What `phclab serve` runs when it is given no scenario: a PTP server, three clients that
# converge on it, and the idle host `app` for a program of your own.
version: 1
duration: 2m
settle: 60s
hosts:
  gm:
    nics:
      eth0: { profile: ideal, address: 192.0.2.1/24 }
    ptp: { role: server }
  camera:
    nics:
      eth0:
        profile: i210
        address: 192.0.2.11/24
        phc: { offset: 30ms, frequency: 45ppm, wander: 2ppb }
    ptp: { role: client }
  radio:
    nics:
      eth0:
        profile: ideal
        address: 192.0.2.12/24
        phc: { offset: -2ms, frequency: -12ppm, wander: 0.2ppb }
    ptp: { role: client }
  sensor:
    nics:
      eth0:
        profile: i210
        address: 192.0.2.13/24
        phc: { offset: -80ms, frequency: -70ppm, wander: 10ppb }
    ptp: { role: client }
  app:
    nics:
      eth0:
        profile: i210
        address: 192.0.2.100/24
        phc: { offset: 100ms, frequency: 100ppm, wander: 1ppb }
switches:
  sw: { mode: hub }
links:
  - { between: [gm.eth0, sw], delay: 250ns, jitter: 5ns }
  - { between: [camera.eth0, sw], delay: 400ns, jitter: 30ns }
  - { between: [radio.eth0, sw], delay: 150ns, jitter: 5ns }
  - { between: [sensor.eth0, sw], delay: 900ns, jitter: 80ns }
  - { between: [app.eth0, sw], delay: 250ns, jitter: 20ns }
expect:
  - { clock: camera.eth0, maxError: 1us }
  - { clock: radio.eth0, maxError: 1us }
  - { clock: sensor.eth0, maxError: 1us }
