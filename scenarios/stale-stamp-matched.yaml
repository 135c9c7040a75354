# The fault of stale-stamp-naive.yaml, with a program that matches stamps to sends by OPT_ID. It passes.
version: 1
hosts:
  sender:
    nics:
      eth0: { address: 192.0.2.1/24 }
    run: [/usr/bin/python3 stale-stamp.py matched]
  receiver:
    nics:
      eth0: { address: 192.0.2.2/24 }
links:
  - { between: [sender.eth0, receiver.eth0], delay: 500ns }
events:
  - { at: 2.5s, for: 1s, fault: tx-timestamp-delay, nic: sender.eth0, by: 1s }
expect:
  - { log: ignoring the late stamp, host: sender }
  - { finding: ambiguous-stamp, present: false }
