/** Tables and JSON on standard output. Both take their rows in parts, so a table of any length streams. */
import { once } from 'node:events';
import { formatNickname } from '../wire/ids.ts';

export type Cell = string | number | boolean | null | undefined | readonly Cell[];
export type Column<Row> = readonly [heading: string, cell: (row: Row) => Cell];

export interface Printer<Row> {
  add(rows: readonly Row[]): Promise<void>;
  end(): Promise<void>;
}

export async function write(text: string | Buffer): Promise<void> {
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}

export function hex(nickname: number | null): string | null {
  return nickname ? formatNickname(nickname) : null;
}

export const LEVEL: Column<{ level: number; area: string | null }> = [
  'LEVEL',
  ({ level, area }) => (area ? `${level} (${area})` : level),
];

export function cellText(cell: Cell): string {
  if (Array.isArray(cell))
    return (
      cell
        .filter((item) => item !== false && item !== null)
        .map(cellText)
        .join(', ') || '-'
    );
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  return String(cell ?? '') || '-';
}

export function formatDuration(seconds: number): string {
  const parts = [
    `${Math.floor(seconds / 86_400)}d`,
    `${Math.floor(seconds / 3600) % 24}h`,
    `${Math.floor(seconds / 60) % 60}m`,
    `${Math.floor(seconds) % 60}s`,
  ];
  const first = parts.findIndex((part) => !part.startsWith('0'));
  return first < 0 ? '0s' : parts.slice(first, first + 2).join('');
}

export function formatFields(fields: readonly (readonly [string, Cell])[]): string {
  const width = Math.max(...fields.map(([name]) => name.length));
  return fields.map(([name, cell]) => `${name.padEnd(width)}  ${cellText(cell)}`).join('\n');
}

export function printJson(value: unknown): void {
  process.stdout.write(`${JSON.stringify(value, null, 2)}\n`);
}

export function jsonList<Row>(): Printer<Row> {
  let count = 0;
  return {
    add: (rows) => write(rows.map((row) => `${count++ === 0 ? '[' : ','}\n  ${JSON.stringify(row)}`).join('')),
    end: () => write(count === 0 ? '[]\n' : '\n]\n'),
  };
}

/** Rows are held back until there are this many, so that the columns of all but the longest tables line up. */
const HELD_ROWS = 5000;

export function textTable<Row>(columns: readonly Column<Row>[]): Printer<Row> {
  const widths = columns.map(() => 0);
  let held = [columns.map(([heading]) => heading)];
  const flush = (): Promise<void> => {
    for (const cells of held)
      for (const [index, cell] of cells.entries()) widths[index] = Math.max(widths[index] as number, cell.length);
    const lines = held.map(
      (cells) =>
        `${cells
          .map((cell, index) => cell.padEnd(widths[index] as number))
          .join('  ')
          .trimEnd()}\n`,
    );
    held = [];
    return write(lines.join(''));
  };
  return {
    add: async (rows) => {
      for (const row of rows) held.push(columns.map(([, cell]) => cellText(cell(row))));
      if (held.length >= HELD_ROWS) await flush();
    },
    end: flush,
  };
}
