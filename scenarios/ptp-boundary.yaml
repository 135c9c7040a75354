# A telecom boundary clock between a grandmaster and a client. Its two ports have separate PHCs.
# When the grandmaster's link fails, it holds over and announces class 135, then 165.
version: 1
duration: 3m
settle: 30s
hosts:
  gm:
    nics:
      eth0: {}
    ptp: { role: server, preset: G.8275.1 }
  boundary:
    nics:
      eth0: { profile: e810, phc: { offset: 20ms, frequency: 4ppm, wander: 0.1ppb } }
      eth1: { profile: e810, phc: { offset: -3s, frequency: -7ppm, wander: 0.1ppb } }
    ptp:
      role: auto
      preset: G.8275.1
      holdover: 30s
      ports:
        eth0: {}
        eth1: { masterOnly: true }
  client:
    clock: { offset: 5ms, frequency: -20ppm }
    nics:
      eth0: { profile: i210, phc: { offset: 100ms, frequency: 100ppm, wander: 1ppb } }
    ptp: { role: client, preset: G.8275.1, systemClock: true }
links:
  - { between: [gm.eth0, boundary.eth0], delay: 500ns }
  - { between: [boundary.eth1, client.eth0], delay: 500ns }
events:
  - { at: 90s, for: 1m, fault: carrier-loss, nic: gm.eth0 }
expect:
  - { clock: client.eth0, maxError: 100ns, until: 90s }
  - { clock: client.eth0, maxError: 1.5us }
  - { clock: client, maxError: 1.5us }
