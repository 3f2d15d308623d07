import { showTable } from '../../cli/command.ts';
import type { CounterRow } from '../../rbridge/views/rows.ts';

interface Line extends CounterRow {
  readonly kind?: string;
  readonly counter?: string;
  readonly count?: number;
}

const KINDS = { events: 'event', drops: 'drop', isis: 'IS-IS' } as const;

function lines(row: Line): Line[] {
  return Object.entries(KINDS).flatMap(([field, kind]) =>
    Object.entries(row[field as keyof typeof KINDS]).flatMap(([counter, count]) =>
      count > 0 ? [{ ...row, kind, counter, count }] : [],
    ),
  );
}

export default showTable<Line>(
  'counters',
  'Frames, drops by reason and IS-IS PDUs for each port; --json includes the zeros',
  [
    ['PORT', (row) => row.port],
    ['KIND', (row) => row.kind],
    ['COUNTER', (row) => row.counter],
    ['COUNT', (row) => row.count],
  ],
  { expand: lines },
);
