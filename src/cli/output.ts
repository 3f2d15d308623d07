/** Values as text, and JSON, on standard output. */
import { once } from 'node:events';
import { formatNickname } from '../wire/ids.ts';

export type Cell = string | number | boolean | null | undefined | readonly Cell[];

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

/** RFC 7177 calls an adjacency that is in use Report. */
export function adjacencyState(state: string): string {
  return state === 'report' ? 'up' : state;
}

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
