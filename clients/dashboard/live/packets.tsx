import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatElapsed } from '../format.js';
import { Badge, Empty, Search, Toggle } from '../parts/controls.js';
import { type Column, Table } from '../parts/table.js';
import { type ResultOf, usePoll, withQuery } from './api.js';
import { Journey } from './journey.js';

type Packet = ResultOf<'packets.list'>[number];

const COLUMNS: Column<Packet>[] = [
  { title: 'Time', numeric: true, cell: ({ atNs }) => formatElapsed(Number(atNs) / 1e9, 6) },
  { title: 'From', cell: ({ origin }) => origin },
  { title: 'To', cell: ({ destination }) => destination ?? '–' },
  {
    title: 'HW stamps',
    numeric: true,
    cell: ({ hardwareStamps, trouble }) =>
      trouble ? <Badge tone="bad">{trouble}</Badge> : hardwareStamps || '–',
  },
];

export function Packets({ hosts }: { hosts: readonly string[] }): JSX.Element {
  const [search, setSearch] = useState('');
  const [chosen, setChosen] = useState<number>();
  /** The list as it was when the user stopped it. */
  const [held, setHeld] = useState<readonly Packet[]>();
  const host = hosts.find((name) => name === search.trim());
  const latest = usePoll<Packet[]>(withQuery('packets', { host }), 1000).value ?? [];
  const packets = held ?? latest;
  const opener = ({ id, protocol, summary }: Packet): JSX.Element => (
    <button
      class="row-button"
      aria-pressed={id === chosen}
      onFocus={() => setHeld(packets)}
      onClick={() => setChosen(id)}
    >
      {protocol && <Badge>{protocol}</Badge>} {summary}
    </button>
  );
  const filter = (text: string): void => {
    setSearch(text);
    setHeld(undefined);
  };
  return (
    <div class="packets">
      <div>
        <div class="bar">
          <Search label="Only this host" value={search} onInput={filter} />
          <span class="quiet grow">{search.trim() !== '' && !host && 'No host has that name.'}</span>
          <Toggle checked={!held} onChange={(following) => setHeld(following ? undefined : packets)}>
            Follow
          </Toggle>
          <a href="v1/capture?for=10s" download title="Downloads the next 10 s of emulated time as pcapng">
            Capture 10 s
          </a>
        </div>
        <Table
          label="Packets"
          rows={packets}
          keyOf={({ id }) => id}
          columns={[{ title: 'Packet', cell: opener }, ...COLUMNS]}
        />
        {packets.length === 0 && <Empty>Recording. Packets appear here as emulated time runs.</Empty>}
      </div>
      {chosen === undefined ? (
        <Empty>Choose a packet to see its journey and its timestamps.</Empty>
      ) : (
        <Journey key={chosen} id={chosen} />
      )}
    </div>
  );
}
