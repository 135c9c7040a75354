import type { Metrics } from './metric.js';

export const LAB_METRICS: Metrics = {
  elapsed_seconds: {
    type: 'gauge',
    help: 'Emulated time since the lab began.',
    labels: [],
    samples: ({ lab }) => [[{}, Number(lab.nowNs) / 1e9]],
  },
  speed_ratio: {
    type: 'gauge',
    help: 'Emulated seconds per second; 0 while paused.',
    labels: [],
    samples: ({ pacer }) => [[{}, pacer.speed]],
  },
  pacer_lag_seconds: {
    type: 'gauge',
    help: 'How far emulated time is behind where it should be.',
    labels: [],
    samples: ({ pacer }) => [[{}, Number(pacer.lagNs) / 1e9]],
  },
  programs: {
    type: 'gauge',
    help: 'Programs, daemons and WebSocket clients attached to a host.',
    labels: ['host'],
    samples: ({ lab }) => [...lab.kernels].map(([host, { callers }]) => [{ host }, callers.size]),
  },
  faults_active: {
    type: 'gauge',
    help: 'Injected faults that are acting now.',
    labels: ['fault'],
    samples: ({ lab }) =>
      lab.faults.list().map(({ fault, state }) => [{ fault }, Number(state === 'active')]),
  },
  findings_total: {
    type: 'counter',
    help: 'How often the lab noticed something going wrong.',
    labels: ['code', 'host'],
    samples: ({ lab }) => lab.findings().map(({ code, host, count }) => [{ code, host }, count]),
  },
};
