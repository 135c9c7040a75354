import type { ComponentChildren, JSX } from 'preact';
import { formatCount } from '../format.js';

export interface Column<Row> {
  readonly title: string;
  readonly numeric?: boolean;
  readonly cell: (row: Row) => ComponentChildren;
}

interface Props<Row> {
  readonly label: string;
  readonly columns: readonly Column<Row>[];
  readonly rows: readonly Row[];
  /** Keeps the focus on a row as it moves. */
  readonly keyOf?: (row: Row) => string | number;
  readonly limit?: number;
}

export function Table<Row>({ label, columns, rows, keyOf, limit = 200 }: Props<Row>): JSX.Element {
  const classOf = ({ numeric }: Column<Row>): string | undefined => (numeric ? 'numeric' : undefined);
  return (
    <div class="scroll">
      <table aria-label={label}>
        {rows.length > limit && <caption>{`The first ${limit} of ${formatCount(rows.length)}`}</caption>}
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column.title} scope="col" class={classOf(column)}>
                {column.title}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, limit).map((row, at) => (
            <tr key={keyOf?.(row) ?? at}>
              {columns.map((column) => (
                <td key={column.title} class={classOf(column)}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
