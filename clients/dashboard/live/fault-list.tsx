import type { JSX } from 'preact';
import { FAULT_COLUMNS } from '../parts/columns.js';
import { Badge, Empty } from '../parts/controls.js';
import { Table } from '../parts/table.js';
import { type ResultOf, useAction } from './api.js';

type Fault = ResultOf<'faults.inject'>;

export function FaultList({ faults }: { faults: readonly Fault[] }): JSX.Element {
  const { send } = useAction();
  if (faults.length === 0) return <Empty>No fault has been injected.</Empty>;
  const state = ({ id, fault, target, state }: Fault): JSX.Element => (
    <span class="row">
      <Badge tone={state === 'active' ? 'bad' : 'plain'}>{state}</Badge>
      {state !== 'ended' && (
        <button aria-label={`End ${fault} on ${target}`} onClick={() => send('DELETE', `faults/${id}`)}>
          End
        </button>
      )}
    </span>
  );
  const rows = faults.toSorted(
    (a, b) => Number(b.state === 'active') - Number(a.state === 'active') || b.id - a.id,
  );
  return (
    <div class="narrow">
      <Table<Fault>
        label="Faults"
        rows={rows}
        keyOf={({ id }) => id}
        columns={[...FAULT_COLUMNS, { title: 'State', cell: state }]}
      />
    </div>
  );
}
