# This run fails. One TX stamp comes a second late, and the program takes it for that of its next send.
# stale-stamp-matched.yaml is the corrected one.
version: 1
hosts:
  sender:
    nics:
      eth0: { address: 192.0.2.1/24 }
    run: [/usr/bin/python3 stale-stamp.py naive]
  receiver:
    nics:
      eth0: { address: 192.0.2.2/24 }
links:
  - { between: [sender.eth0, receiver.eth0], delay: 500ns }
events:
  - { at: 2.5s, for: 1s, fault: tx-timestamp-delay, nic: sender.eth0, by: 1s }
