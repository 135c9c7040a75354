import type { JSX } from 'preact';
import { formatCount, plural } from '../format.js';
import { Badge, Empty, Loading } from '../parts/controls.js';
import { type Column, Table } from '../parts/table.js';
import { type ResultOf, usePoll } from './api.js';

type HostIpsec = ResultOf<'ipsec.get'>;
type Sa = HostIpsec['sas'][number] & { host: string };

const drops = (count: number): JSX.Element | string =>
  count > 0 ? <Badge tone="bad">{formatCount(count)}</Badge> : '0';

const SA_COLUMNS: Column<Sa>[] = [
  { title: 'Host', cell: ({ host }) => host },
  { title: 'SPI', cell: ({ spi }) => <span class="mono">0x{spi.toString(16).padStart(8, '0')}</span> },
  { title: 'Between', cell: ({ source, destination }) => `${source} → ${destination}` },
  { title: 'Mode', cell: ({ mode, reqid }) => `${mode}, reqid ${reqid}` },
  {
    title: 'Cipher',
    cell: ({ cipher }) => (cipher ? `${cipher.name} ${cipher.keyBits}` : 'being negotiated'),
  },
  {
    title: 'Path',
    cell: ({ offload }) => (offload ? `${offload.type} offload, ${offload.device}` : 'software'),
  },
  { title: 'Packets', numeric: true, cell: ({ usage }) => formatCount(usage.packets) },
  { title: 'Bytes', numeric: true, cell: ({ usage }) => formatCount(usage.bytes) },
  {
    title: 'Sequence out, in',
    numeric: true,
    cell: ({ replay }) => `${replay.outSequence}, ${replay.sequence}`,
  },
  { title: 'Replayed', numeric: true, cell: (sa) => drops(sa.drops.replay + sa.drops.replayWindow) },
  { title: 'Bad ICV', numeric: true, cell: (sa) => drops(sa.drops.integrity) },
];

function errors({ counters }: HostIpsec): JSX.Element[] | string {
  const counted = Object.entries(counters).filter(([, count]) => count > 0);
  if (counted.length === 0) return 'none';
  return counted.map(([name, count]) => (
    <Badge key={name} tone="bad">{`${name} ${formatCount(count)}`}</Badge>
  ));
}

const HOST_COLUMNS: Column<HostIpsec>[] = [
  { title: 'Host', cell: ({ host }) => host },
  { title: 'Policies', numeric: true, cell: ({ policies }) => formatCount(policies.length) },
  { title: 'Errors in xfrm_stat', cell: (host) => <span class="row">{errors(host)}</span> },
];

export function Ipsec(): JSX.Element {
  const { value: hosts, error } = usePoll<HostIpsec[]>('ipsec', 2000);
  if (!hosts) return <Loading error={error} />;
  if (hosts.length === 0) return <Empty>No host has an SA or a policy.</Empty>;
  const sas = hosts.flatMap(({ host, sas }) => sas.map((sa) => ({ ...sa, host })));
  return (
    <>
      <p class="quiet">{plural(sas.length, 'security association')}</p>
      <Table label="Security associations" columns={SA_COLUMNS} rows={sas} />
      <div class="narrow">
        <Table label="IPsec by host" columns={HOST_COLUMNS} rows={hosts} />
      </div>
    </>
  );
}
