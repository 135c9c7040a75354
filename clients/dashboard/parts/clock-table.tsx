import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { plural } from '../format.js';
import { COLOURS } from '../plots/colours.js';
import { ClockName } from './columns.js';
import { Card, Empty, matches, Search } from './controls.js';
import { type Column, Table } from './table.js';

/** The plotted clocks, each at the index of its colour. */
export type Slots = readonly (string | undefined)[];

export const plottedIn = (slots: Slots): { id: string; colour: string }[] =>
  slots.flatMap((id, at) => (id === undefined ? [] : [{ id, colour: COLOURS[at] as string }]));

/** The entries of the plotted clocks, in the slots' order and with their colours. */
export const plottedOf = <Entry extends { id: string }>(
  entries: readonly Entry[],
  slots: Slots,
): (Entry & { colour: string })[] =>
  plottedIn(slots).flatMap(({ id, colour }) =>
    entries.filter((entry) => entry.id === id).map((entry) => ({ ...entry, colour })),
  );

function toggled(slots: Slots, id: string): Slots {
  const all = COLOURS.map((_, at) => slots[at]);
  return all.includes(id) ? all.with(all.indexOf(id), undefined) : all.with(all.indexOf(undefined), id);
}

interface Props<Row> {
  /** Worst first. */
  readonly rows: readonly Row[];
  readonly columns: readonly Column<Row>[];
  readonly slots: Slots;
  readonly canPlot?: (id: string) => boolean;
  readonly onPlot: (slots: Slots) => void;
  readonly tools?: JSX.Element | false;
}

/** The plots' legend, and then the other clocks. */
export function ClockTable<Row extends { id: string }>(props: Props<Row>): JSX.Element {
  const { rows, columns, slots, canPlot = () => true, onPlot, tools } = props;
  const [search, setSearch] = useState('');
  const rank = ({ id }: Row): number => (slots.includes(id) ? slots.indexOf(id) : COLOURS.length);
  const found = rows.filter(({ id }) => matches(id, search)).sort((a, b) => rank(a) - rank(b));
  const full = plottedIn(slots).length === COLOURS.length;
  // With every colour in use, a further clock takes the last.
  const plot = (id: string): void =>
    onPlot(toggled(full && !slots.includes(id) ? slots.slice(0, -1) : slots, id));
  const name = ({ id }: Row): JSX.Element => (
    <label class={slots.includes(id) ? 'toggle' : 'toggle quiet'}>
      <input
        type="checkbox"
        aria-label={`Plot ${id}`}
        checked={slots.includes(id)}
        disabled={!canPlot(id)}
        onChange={() => plot(id)}
      />
      <ClockName id={id} colour={COLOURS[slots.indexOf(id)]} />
    </label>
  );
  const searchBox = (
    <Search label={`Search ${plural(rows.length, 'clock')}`} value={search} onInput={setSearch} />
  );
  return (
    <Card title="Clocks" tools={[tools, searchBox]}>
      <Table
        label="Clocks"
        rows={found}
        keyOf={({ id }) => id}
        limit={50}
        columns={[{ title: 'Clock', cell: name }, ...columns]}
      />
      {found.length === 0 && <Empty>No clock has that in its name.</Empty>}
    </Card>
  );
}
