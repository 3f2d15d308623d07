/** Text tables that fit the page. They take their rows in parts, so a table of any length streams. */
import { type Cell, cellText, type Printer, write } from './output.ts';

export interface ColumnOptions {
  /** The column is left out if every row has this text in it. */
  readonly usual?: string;
  /** Its text goes on a line of its own below the row, if there is any. */
  readonly below?: boolean;
}

export type Column<Row> = readonly [heading: string, cell: (row: Row) => Cell, options?: ColumnOptions];

/** For a column that most campuses leave empty. */
export const IF_ANY: ColumnOptions = { usual: '-' };

export const LEVEL: Column<{ level: number; area: string | null }> = [
  'LEVEL',
  ({ level, area }) => (area ? `${level} (${area})` : level),
  { usual: '1' },
];

const [LEAST_WIDTH, MOST_WIDTH] = [60, 100];
const GAP = '  ';
/** A column of lists or sentences is not made narrower than this. */
const LEAST_WRAPPED_WIDTH = 20;
/** Rows are held back until there are this many, so that the columns of all but the longest tables line up. */
const HELD_ROWS = 5000;

export function pageWidth(): number {
  return Math.max(LEAST_WIDTH, Math.min(MOST_WIDTH, process.stdout.columns || MOST_WIDTH));
}

const widest = (texts: readonly string[]): number => texts.reduce((most, { length }) => Math.max(most, length), 0);

/** The parts of a text that stay whole: the items of a list where they fit, and otherwise words. */
function partsOf(text: string, width: number): string[] {
  return text
    .split(/(?<=,)(?! )|(?<=, )/)
    .flatMap((item) => (item.trimEnd().length > width ? item.split(/(?<= )/) : item));
}

/** Breaks lines after commas or at spaces, and never inside a name. */
export function wrap(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const lines: string[] = [];
  for (const part of partsOf(text, width)) {
    const last = lines.at(-1);
    if (last !== undefined && (last + part).trimEnd().length <= width) lines[lines.length - 1] = last + part;
    else lines.push(part);
  }
  return lines.map((line) => line.trimEnd());
}

/** `text` after a label, with further lines indented to where it began. */
export function hanging(label: string, text: string, width: number): string {
  return label + wrap(text, width - label.length).join(`\n${' '.repeat(label.length)}`);
}

/** The width of each column that is in the table's grid, and the others, whose cells go below their row. */
interface Layout {
  readonly grid: { readonly index: number; width: number }[];
  readonly below: readonly number[];
}

/** Narrows the widest columns as far as they can wrap. If that is not enough, the last ones go below their rows. */
function layOut<Row>(columns: readonly Column<Row>[], rows: readonly string[][], page: number, whole: boolean): Layout {
  const measured = columns.flatMap(([heading, , { usual, below = false } = {}], index) => {
    const cells = rows.map((row) => row[index] as string);
    if (whole && usual !== undefined && cells.every((cell) => cell === usual)) return [];
    const width = Math.max(heading.length, widest(cells));
    const longestWord = widest(cells.flatMap((cell) => wrap(cell, LEAST_WRAPPED_WIDTH)));
    return [
      { index, below, width, least: Math.min(width, Math.max(heading.length, LEAST_WRAPPED_WIDTH, longestWord)) },
    ];
  });
  const grid = measured.filter(({ below }) => !below);
  const excess = (by: 'width' | 'least'): number =>
    grid.reduce((sum, column) => sum + column[by] + GAP.length, -GAP.length) - page;
  while (grid.length > 1 && excess('least') > 0) grid.pop();
  while (excess('width') > 0) {
    const [column] = grid.filter(({ width, least }) => width > least).sort((a, b) => b.width - a.width);
    if (!column) break;
    column.width = Math.min(column.width - 1, Math.max(page, column.least));
  }
  return { grid, below: measured.filter((column) => !grid.includes(column)).map(({ index }) => index) };
}

function gridLines(cells: readonly string[], { grid }: Layout): string[] {
  const wrapped = grid.map(({ index, width }) => wrap(cells[index] as string, width));
  return Array.from({ length: Math.max(...wrapped.map(({ length }) => length)) }, (_, line) =>
    grid
      .map(({ width }, at) => (wrapped[at]?.[line] ?? '').padEnd(width))
      .join(GAP)
      .trimEnd(),
  );
}

/** The cells that are outside the grid, each after its heading. Short ones share a line. */
function linesBelow(headings: readonly string[], cells: readonly string[], { below }: Layout, page: number): string[] {
  const lines: string[] = [];
  for (const index of below.filter((each) => !/^[- ]$/.test(cells[each] as string))) {
    const text = hanging(`${GAP}${headings[index]?.toLowerCase()}: `, cells[index] as string, page);
    const joined = `${lines.at(-1)}${GAP}${text}`;
    if (lines.length > 0 && joined.length <= page && !joined.includes('\n')) lines[lines.length - 1] = joined;
    else lines.push(text);
  }
  return lines;
}

export function textTable<Row>(columns: readonly Column<Row>[], page = pageWidth(), output = write): Printer<Row> {
  const headings = columns.map(([heading]) => heading);
  let held: string[][] = [];
  let printedHeadings: string | undefined;
  const flush = (last: boolean): Promise<void> => {
    const layout = layOut(columns, held, page, last && printedHeadings === undefined);
    const [headingLine = ''] = gridLines(headings, layout);
    const lines = held.flatMap((cells) => [...gridLines(cells, layout), ...linesBelow(headings, cells, layout, page)]);
    // A later part of a long table repeats the headings if its columns have moved.
    if (printedHeadings === undefined || (held.length > 0 && headingLine !== printedHeadings))
      lines.unshift(headingLine);
    printedHeadings = headingLine;
    held = [];
    return output(lines.map((line) => `${line}\n`).join(''));
  };
  return {
    add: async (rows) => {
      for (const row of rows) held.push(columns.map(([, cell]) => cellText(cell(row))));
      if (held.length >= HELD_ROWS) await flush(false);
    },
    end: () => flush(true),
  };
}

/** Names on the left, and values on the right. */
export function formatFields(fields: readonly (readonly [string, Cell])[], page = pageWidth()): string {
  const width = widest(fields.map(([name]) => name));
  return fields.map(([name, cell]) => hanging(name.padEnd(width) + GAP, cellText(cell), page)).join('\n');
}
