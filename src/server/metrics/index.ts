import type { FastifyInstance } from 'fastify';
import { Counter, Gauge, Registry } from 'prom-client';
import type { Service } from '../service.js';
import { CLOCK_METRICS } from './clocks.js';
import { IPSEC_METRICS } from './ipsec.js';
import { LAB_METRICS } from './lab.js';
import type { Metrics } from './metric.js';
import { PTP_METRICS } from './ptp.js';
import { TRAFFIC_METRICS } from './traffic.js';

const METRICS: Metrics = {
  ...LAB_METRICS,
  ...CLOCK_METRICS,
  ...PTP_METRICS,
  ...TRAFFIC_METRICS,
  ...IPSEC_METRICS,
};

export function addMetrics(app: FastifyInstance, service: Service): void {
  app.get('/metrics', { schema: { summary: 'Prometheus metrics' } }, (_request, reply) => {
    service.pacer.sync();
    // A registry for each scrape holds one instant's values, and none from a lab that was replaced.
    const registry = new Registry();
    for (const [name, metric] of Object.entries(METRICS)) {
      const config = {
        name: `phclab_${name}`,
        help: metric.help,
        labelNames: metric.labels,
        registers: [registry],
      };
      const family = metric.type === 'gauge' ? new Gauge(config) : new Counter(config);
      for (const [labels, value] of metric.samples(service)) family.inc(labels, value);
    }
    reply.type(registry.contentType);
    return registry.metrics();
  });
}
