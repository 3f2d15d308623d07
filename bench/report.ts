/** What the parts print, and the conditions that they must meet. */
import { type Column, textTable } from '../src/cli/table.ts';

export async function printTable<Row>(rows: readonly Row[], columns: readonly Column<Row>[]): Promise<void> {
  const table = textTable(columns, Infinity);
  await table.add(rows);
  await table.end();
  console.log();
}

/** A condition that does not hold fails the run, but does not stop it. */
export function check(holds: boolean, condition: string): void {
  if (holds) return;
  console.error(`FAILED: ${condition}\n`);
  process.exitCode = 1;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return ((sorted[(sorted.length - 1) >> 1] as number) + (sorted[sorted.length >> 1] as number)) / 2;
}
