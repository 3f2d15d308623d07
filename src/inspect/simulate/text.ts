/** The report as text. */
import { hex, write } from '../../cli/output.ts';
import { type Column, textTable } from '../../cli/table.ts';
import { CHANGES, type PathChange, type PathReport, type PathSummary } from './path-changes.ts';
import type { Report } from './report.ts';
import type { TreeChange } from './tree-changes.ts';

const SHOWN_ITEMS = 8;
const MEANINGS = {
  costlier: 'cost more',
  rerouted: 'go another way',
  fewer: 'have fewer equal-cost paths',
  lost: 'are lost',
};

function some(items: readonly string[]): string {
  const more = items.length - SHOWN_ITEMS;
  return more > 1 ? `${items.slice(0, SHOWN_ITEMS).join(', ')} and ${more} more` : items.join(', ');
}

function compared(show: (paths: PathSummary) => string): (change: PathChange) => string {
  return ({ before, after }) =>
    [...new Set([before, after].map((paths) => (paths && show(paths)) || 'none'))].join(' -> ');
}

const branches = (links: TreeChange['linksLost']): string =>
  some(links.map(({ parent, child }) => `${parent}>${child}`));

function pathsHeading(paths: PathReport): string {
  const counts = CHANGES.filter((change) => paths[change] > 0);
  const total = counts.reduce((sum, change) => sum + paths[change], 0);
  if (total === 0) return `Paths: none of ${paths.compared} changes.`;
  const shown =
    paths.changes.length < total ? ` The first ${paths.changes.length} follow; see --limit, --from and --to.` : '';
  return `Paths: of ${paths.compared}, ${counts.map((change) => `${paths[change]} ${MEANINGS[change]}`).join(', ')}.${shown}`;
}

export async function printReport(report: Report): Promise<void> {
  const { title, removed, paths, trees, singlePointsOfFailure: points } = report;
  async function section<Row extends { topology: number }>(
    heading: string,
    rows: readonly Row[],
    columns: readonly Column<Row>[],
  ): Promise<void> {
    await write(`\n${heading}\n`);
    if (rows.length === 0) return;
    const topology: Column<Row>[] = report.topologies.some(Boolean) ? [['TOPOLOGY', (row) => row.topology]] : [];
    const table = textTable([...topology, ...columns]);
    await table.add(rows);
    await table.end();
  }

  const gone = [...removed.nodes, ...removed.links.map((link) => `link ${link}`)];
  await write(`${title}${paths ? `, without ${gone.join(' and ')}` : ''}\n`);
  if (paths) {
    await section(report.cutOff.length > 0 ? 'Cut off from the rest:' : 'Nobody is cut off.', report.cutOff, [
      ['RBRIDGES', ({ rbridges }) => rbridges],
    ]);
    const crossing = paths.changes.some(({ before, after }) => before?.borders.length || after?.borders.length);
    await section(pathsHeading(paths), paths.changes, [
      ['FROM', (row) => row.from],
      ['TO', (row) => row.to],
      ['COST', compared(({ cost, partial }) => `${cost}${partial ? '+' : ''}`)],
      ['PATHS', compared((each) => String(each.paths))],
      ['NEXT HOPS', compared(({ nextHops }) => some(nextHops))],
      ...(crossing ? [['BORDERS', compared(({ borders }) => some(borders))] as const] : []),
    ]);
    await section(trees.length > 0 ? 'Trees:' : 'No tree changes.', trees, [
      ['IN', (row) => row.region],
      ['TREE', ({ formerNumber, number }) => [...new Set([formerNumber ?? number, number])].join(' -> ')],
      ['NICKNAME', (row) => hex(row.nickname)],
      ['FROM', (row) => row.root],
      ['CHANGE', (row) => row.change],
      ['LOSES', (row) => (row.change === 'gone' ? null : branches(row.linksLost))],
      ['GAINS', (row) => branches(row.linksGained)],
    ]);
  }
  const when = paths ? ' in what is left' : '';
  await section(points.length > 0 ? `Single points of failure${when}:` : `No single point of failure${when}.`, points, [
    ['KIND', (row) => row.kind],
    ['NAME', (row) => row.name],
    ['CUTS OFF', (row) => some(row.cutOff)],
  ]);
  await write(`\n${report.notes.map((note) => `Note: ${note}\n`).join('')}`);
}
