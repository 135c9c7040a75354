import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { formatNs, formatPpb } from '../format.js';
import { ClockTable } from '../parts/clock-table.js';
import { FINDING_COLUMNS } from '../parts/columns.js';
import { Empty } from '../parts/controls.js';
import { type Column, Table } from '../parts/table.js';
import type { Span } from '../plots/time-plot.js';
import { type ResultOf, usePoll } from './api.js';
import { FaultForm } from './fault-form.js';
import { FaultList } from './fault-list.js';
import { Header } from './header.js';
import { HistoryCard } from './history-card.js';
import { Ipsec } from './ipsec.js';
import type { Topology } from './network-tree.js';
import { Network } from './network.js';
import { Packets } from './packets.js';
import { Statistics } from './statistics.js';
import { type Tab, Tabs } from './tabs.js';
import { type ClockRow, hasHistory, useClocks } from './use-clocks.js';

const NO_TOPOLOGY: Topology = { hosts: [], switches: [], links: [] };

const CLOCK_COLUMNS: Column<ClockRow>[] = [
  { title: 'True error', numeric: true, cell: ({ errorNs }) => formatNs(errorNs) },
  {
    title: 'Believed',
    numeric: true,
    cell: ({ believedNs }) => (believedNs === undefined ? '–' : formatNs(believedNs)),
  },
  { title: 'Frequency', numeric: true, cell: ({ frequencyPpb }) => formatPpb(frequencyPpb) },
];

function Findings({ findings }: { findings: ResultOf<'findings.list'> }): JSX.Element {
  if (findings.length === 0)
    return <Empty>Nothing has gone wrong. A missing timestamp is explained here, with its fix.</Empty>;
  return <Table label="Findings" columns={FINDING_COLUMNS} rows={findings.toReversed()} />;
}

export function App(): JSX.Element {
  const [tab, setTab] = useState(0);
  const [zoomed, setZoomed] = useState<Span>();
  const { rows, many, slots, picked, pick } = useClocks();
  const slowMs = many ? 4000 : 1000;
  const time = usePoll<ResultOf<'time.get'>>('time', many ? 1000 : 250);
  const topology = usePoll<Topology>('topology', slowMs).value ?? NO_TOPOLOGY;
  const faults = usePoll<ResultOf<'faults.list'>>('faults', slowMs).value ?? [];
  const findings = usePoll<ResultOf<'findings.list'>>('findings', slowMs).value ?? [];
  // A small lab records packets while the page is open, so that their tab starts full.
  usePoll(rows.length > 0 && !many ? 'packets?limit=0' : undefined, 10_000);

  const nowS = Number(time.value?.elapsedNs ?? 0) / 1e9;
  // A new lab starts again at zero.
  if (zoomed && zoomed[0] > nowS) setZoomed(undefined);
  const names = useMemo(
    () => ({
      clock: rows
        .toSorted((a, b) => Number(a.idle) - Number(b.idle) || a.id.localeCompare(b.id))
        .map(({ id }) => id),
      host: topology.hosts.map(({ name }) => name),
      nic: topology.hosts.flatMap((host) => host.nics.map((nic) => `${host.name}.${nic.name}`)),
    }),
    [topology, rows.length],
  );
  const tabs: Tab[] = [
    { name: 'Network', content: <Network topology={topology} /> },
    { name: 'Packets', content: <Packets hosts={names.host} /> },
    { name: 'Statistics', content: <Statistics slots={slots} zoomed={zoomed} /> },
    { name: 'Findings', count: findings.length, content: <Findings findings={findings} /> },
    {
      name: 'Faults',
      count: faults.filter(({ state }) => state === 'active').length,
      content: <FaultList faults={faults} />,
    },
    { name: 'IPsec', content: <Ipsec /> },
  ];
  const backToWorst = picked && <button onClick={() => pick(undefined)}>Plot the worst</button>;
  return (
    <>
      <Header time={time} />
      <main class={time.error ? 'stale' : undefined}>
        <div class="overview">
          <HistoryCard nowS={nowS} slots={slots} faults={faults} zoomed={zoomed} onZoom={setZoomed} />
          <aside>
            <ClockTable
              rows={rows}
              columns={CLOCK_COLUMNS}
              slots={slots}
              canPlot={hasHistory}
              onPlot={pick}
              tools={backToWorst}
            />
            <FaultForm names={names} />
          </aside>
        </div>
        <Tabs tabs={tabs} chosen={tab} onChoose={setTab} />
      </main>
    </>
  );
}
