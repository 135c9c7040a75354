import type { PtpStatus } from '../../ptp/status.js';
import type { Metric, Metrics, Sample } from './metric.js';

/** A gauge for each daemon that knows the value. `read` gives it in billionths. */
const perDaemon = (help: string, read: (status: PtpStatus) => number | null): Metric => ({
  type: 'gauge',
  help,
  labels: ['host'],
  samples: ({ lab }) =>
    [...lab.ptp].flatMap(([host, daemon]): Sample[] => {
      const value = read(daemon.status());
      return value === null ? [] : [[{ host }, value / 1e9]];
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
