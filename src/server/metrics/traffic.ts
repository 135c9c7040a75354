import type { QueueStatus } from '../../net/switch.js';
import type { Metric, Metrics, Sample } from './metric.js';

const perQueue = (type: Metric['type'], help: string, read: (queue: QueueStatus) => number): Metric => ({
  type,
  help,
  labels: ['switch', 'port'],
  samples: ({ lab }) =>
    [...lab.switches].flatMap(([name, device]) =>
      device.queues().map((queue): Sample => [{ switch: name, port: queue.port }, read(queue)]),
    ),
});

export const TRAFFIC_METRICS: Metrics = {
  stamps_delivered_total: {
    type: 'counter',
    help: 'Timestamps that sockets asked for and got.',
    labels: ['host', 'direction', 'source'],
    samples: ({ lab }) =>
      [...lab.kernels].flatMap(([host, { links }]) =>
        Object.entries(links.stampCounts.delivered).map(([kind, count]): Sample => {
          const [direction = '', source = ''] = kind.split('-');
          return [{ host, direction, source }, count];
        }),
      ),
  },
  stamps_missed_total: {
    type: 'counter',
    help: 'Timestamps that sockets asked for and did not get, by the finding code that says why.',
    labels: ['host', 'reason'],
    samples: ({ lab }) =>
      [...lab.kernels].flatMap(([host, { links }]) =>
        [...links.stampCounts.missed].map(([reason, count]): Sample => [{ host, reason }, count]),
      ),
  },
  nic_tx_stamps_total: {
    type: 'counter',
    help: "Hardware TX timestamps as the NIC's driver counts them: stamped, lost and errors.",
    labels: ['nic', 'outcome'],
    samples: ({ lab }) =>
      [...lab.nics].flatMap(([nic, { txStampCounters }]) =>
        Object.entries(txStampCounters).map(([outcome, count]): Sample => [{ nic, outcome }, count]),
      ),
  },
  link_up: {
    type: 'gauge',
    help: '1 while a link has a carrier.',
    labels: ['link'],
    samples: ({ lab }) => lab.links.map(({ name, carrier }) => [{ link: name }, Number(carrier)]),
  },
  queue_bytes: perQueue('gauge', "Bytes waiting in a switch's egress queues.", ({ bytes }) => bytes),
  queue_frames: perQueue('gauge', "Frames waiting in a switch's egress queues.", ({ frames }) => frames),
  queue_drops_total: perQueue('counter', 'Frames that found an egress queue full.', ({ drops }) => drops),
};
