import type { PtpStatus } from '../../ptp/status.js';
import type { Metric, Metrics, Sample } from './metric.js';

/** A gauge for each daemon that knows the value. `read` gives it in billionths, unless `perUnit` says otherwise. */
const perDaemon = (help: string, read: (status: PtpStatus) => number | null, perUnit = 1e9): Metric => ({
  type: 'gauge',
  help,
  labels: ['host'],
  samples: ({ lab }) =>
    [...lab.ptp].flatMap(([host, daemon]): Sample[] => {
      const value = read(daemon.status());
      return value === null ? [] : [[{ host }, value / perUnit]];
    }),
});

export const PTP_METRICS: Metrics = {
  ptp_offset_seconds: perDaemon(
    'The offset from its master that the built-in daemon last measured.',
    (s) => s.offsetNs,
  ),
  ptp_path_delay_seconds: perDaemon(
    'The path delay that the built-in daemon measures.',
    (s) => s.pathDelayNs,
  ),
  ptp_frequency_adjustment_ratio: perDaemon(
    'The adjustment that the built-in daemon has applied.',
    (s) => s.frequencyPpb,
  ),
  ptp_clock_class: perDaemon(
    "The built-in daemon's own clock class, which holdover changes.",
    (s) => s.clockClass,
    1,
  ),
  ptp_steps_removed: perDaemon(
    'How many links the built-in daemon is from its grandmaster.',
    (s) => s.stepsRemoved,
    1,
  ),
  ptp_utc_offset_seconds: perDaemon(
    'TAI less UTC, as the built-in daemon has been told.',
    (s) => s.utcOffsetS,
    1,
  ),
  ptp_holdover: perDaemon(
    '1 while the built-in daemon is in holdover.',
    (s) => Number(s.holdover !== 'none'),
    1,
  ),
  ptp_best_master: {
    type: 'gauge',
    help: '1 for the grandmaster that the built-in daemon has chosen.',
    labels: ['host', 'identity'],
    samples: ({ lab }) =>
      [...lab.ptp].flatMap(([host, daemon]): Sample[] => {
        const identity = daemon.status().bestMaster;
        return identity === null ? [] : [[{ host, identity }, 1]];
      }),
  },
  ptp_malformed_messages_total: {
    ...perDaemon(
      'Messages that the built-in daemon has dropped as malformed.',
      (s) => s.counters.malformed,
      1,
    ),
    type: 'counter',
  },
  ptp_port_state: {
    type: 'gauge',
    help: '1 for the state that a port of the built-in daemon is in.',
    labels: ['host', 'interface', 'state'],
    samples: ({ lab }) =>
      [...lab.ptp].flatMap(([host, daemon]) =>
        daemon
          .status()
          .ports.map((port): Sample => [{ host, interface: port.interface, state: port.state }, 1]),
      ),
  },
};
