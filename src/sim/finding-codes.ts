/** Every kind of finding, with what to do about it. */
export const FINDING_FIXES = {
  'tx-type-off': 'Turn TX timestamping on for the NIC: SIOCSHWTSTAMP with tx_type HWTSTAMP_TX_ON.',
  'rx-filter-miss':
    'Set an rx_filter that covers this traffic with SIOCSHWTSTAMP; HWTSTAMP_FILTER_ALL covers everything.',
  'no-hardware-timestamping':
    'Send through a NIC that stamps in hardware (see ETHTOOL_GET_TS_INFO), or ask for software stamps.',
  'not-reported':
    'Add the reporting flag to SO_TIMESTAMPING: SOF_TIMESTAMPING_RAW_HARDWARE for hardware stamps, SOF_TIMESTAMPING_SOFTWARE for software ones.',
  'tx-slots-busy': 'Wait for each TX stamp before the next stamped send, across all programs on the NIC.',
  'error-queue-overflow':
    'Read the error queue (MSG_ERRQUEUE) after each send, set SOF_TIMESTAMPING_OPT_TSONLY, or raise SO_RCVBUF.',
  'stamp-data-forbidden': 'Set SOF_TIMESTAMPING_OPT_TSONLY, or set net.core.tstamp_allow_data to 1.',
  'control-truncated': 'Give recvmsg a larger msg_control buffer, and check msg_flags for MSG_CTRUNC.',
  'error-queue-unread': 'Read TX stamps with recvmsg(MSG_ERRQUEUE), or stop asking for them.',
  'ambiguous-stamp':
    'Set SOF_TIMESTAMPING_OPT_ID and match each stamp to its send by ee_data, or read each stamp before the next send.',
  'config-changed':
    'A NIC has one hwtstamp_config for all programs. Read it with SIOCGHWTSTAMP first, and only ever widen it.',
  'clock-contended': 'Let one program steer each clock.',
  'injected-fault':
    'The scenario or a request asked for this. Check that the program noticed it and recovered.',
  'ipsec-no-sa':
    "Add an SA whose addresses, mode, reqid, context and packet offload agree with the policy's, or run a key manager.",
  'one-step-in-esp': 'Use two-step PTP through IPsec, or exempt PTP from the policy.',
  'unsupported-call': 'phclab does not emulate this call, so the program may behave differently on Linux.',
} as const;

export type FindingCode = keyof typeof FINDING_FIXES;
