import type { SaInfo } from '../../host/api.js';
import { ipsecStatuses } from '../control/ipsec.js';
import type { Metric, Metrics, Sample } from './metric.js';

/** SAs come and go, so only this many of a host's have series of their own. */
const MAX_SAS_SHOWN = 64;

function perSa(help: string, labels: string[], read: (sa: SaInfo) => Sample[]): Metric {
  return {
    type: 'counter',
    help,
    labels: ['host', 'destination', 'spi', ...labels],
    samples: (service) =>
      ipsecStatuses(service).flatMap(({ host, sas }) =>
        sas
          .slice(-MAX_SAS_SHOWN)
          .flatMap((sa) =>
            read(sa).map(([more, value]): Sample => [
              { host, destination: sa.destination, spi: `0x${sa.spi.toString(16)}`, ...more },
              value,
            ]),
          ),
      ),
  };
}

function perNic(help: string, what: 'Packets' | 'Bytes' | 'Drops'): Metric {
  return {
    type: 'counter',
    help,
    labels: ['nic', 'direction'],
    samples: (service) =>
      ipsecStatuses(service).flatMap(({ nics }) =>
        nics.flatMap((engine) =>
          (['rx', 'tx'] as const).map((direction): Sample => [
            { nic: engine.nic, direction },
            engine[`${direction}${what}`],
          ]),
        ),
      ),
  };
}

export const IPSEC_METRICS: Metrics = {
  ipsec_drops_total: {
    type: 'counter',
    help: 'Packets that IPsec dropped, by the line of /proc/net/xfrm_stat that counts them.',
    labels: ['host', 'counter'],
    samples: (service) =>
      ipsecStatuses(service).flatMap(({ host, counters }) =>
        Object.entries(counters).map(([counter, value]): Sample => [{ host, counter }, value]),
      ),
  },
  ipsec_sas: {
    type: 'gauge',
    help: 'Security associations, by where their encryption happens.',
    labels: ['host', 'path'],
    samples: (service) =>
      ipsecStatuses(service).flatMap(({ host, sas }) =>
        sas.map(({ offload }): Sample => [{ host, path: offload?.type ?? 'software' }, 1]),
      ),
  },
  ipsec_sa_packets_total: perSa('Packets that an SA has carried.', [], ({ usage }) => [[{}, usage.packets]]),
  ipsec_sa_bytes_total: perSa('Payload bytes that an SA has carried.', [], ({ usage }) => [
    [{}, usage.bytes],
  ]),
  ipsec_sa_drops_total: perSa('Packets that an SA has refused.', ['reason'], ({ drops }) =>
    Object.entries(drops).map(([reason, value]) => [{ reason }, value]),
  ),
  ipsec_offload_packets_total: perNic("Packets that a NIC's IPsec engine has handled.", 'Packets'),
  ipsec_offload_bytes_total: perNic("ESP bytes that a NIC's IPsec engine has handled.", 'Bytes'),
  ipsec_offload_drops_total: perNic("Packets that a NIC's IPsec engine has refused.", 'Drops'),
};
