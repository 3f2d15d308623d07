/** Reads a YAML file against a schema, and says where and how it is wrong. */
import { closest, distance } from 'fastest-levenshtein';
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { z } from 'zod';
import { describe } from './values.ts';

export const MAX_FILE_BYTES = 1 << 20;
const MAX_PROBLEMS = 20;

/** Its message has one line for each problem: `file:line:column: key: what is wrong`. */
export class ConfigError extends Error {}

type Path = readonly PropertyKey[];

/** A mapping with these keys and no others. */
export function mapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const unknownKey = z.custom(() => false, { params: { known: Object.keys(shape) } });
  const object = z.object(shape, {
    error: ({ input }) => `expected a mapping of keys to values, found ${describe(input)}`,
  });
  return z.preprocess((input) => input ?? {}, object.catchall(unknownKey)) as z.ZodType<z.output<z.ZodObject<Shape>>>;
}

export function problemsIn(error: z.ZodError | undefined): { path: Path; message: string }[] {
  return (error?.issues ?? []).map((issue) => {
    const known: string[] | undefined = issue.code === 'custom' ? issue.params?.known : undefined;
    return known ? { path: issue.path, message: `unknown key; ${suggest(String(issue.path.at(-1)), known)}` } : issue;
  });
}

/** A mapping from names to values of one kind, or a list of names alone. */
export function named<T>(value: z.ZodType<T>): z.ZodType<Record<string, T>> {
  const fromList = (input: unknown): unknown =>
    Array.isArray(input) && input.every((name) => typeof name === 'string')
      ? Object.fromEntries(input.map((name) => [name, {}]))
      : input;
  return z.preprocess(
    fromList,
    z.record(z.string(), value, {
      error: ({ input }) => `expected names, each with its settings, found ${describe(input)}`,
    }),
  );
}

export function suggest(word: string, known: readonly string[]): string {
  const typed = word.toLowerCase().replaceAll('_', '-').slice(0, 100);
  const near = known.length > 0 ? closest(typed, known) : undefined;
  const guess =
    near && distance(typed, near) <= Math.min(typed.length / 2, Math.max(2, near.length / 3))
      ? near
      : known.find((each) => each.includes(typed));
  return guess ? `did you mean "${guess}"?` : `expected one of ${known.join(', ')}`;
}

export function readDocument<T>(file: string, bytes: Buffer, schema: z.ZodType<T>): T {
  if (bytes.length > MAX_FILE_BYTES) throw new ConfigError(`${file}: larger than the limit of ${MAX_FILE_BYTES} bytes`);
  const lineCounter = new LineCounter();
  const document = parseDocument(decodeText(file, bytes), {
    schema: 'failsafe',
    merge: true,
    lineCounter,
    prettyErrors: false,
  });
  const fail = (problems: [offset: number, message: string][]): never => {
    const lines = problems
      .sort(([a], [b]) => a - b)
      .slice(0, MAX_PROBLEMS)
      .map(([offset, message]) => {
        const { line, col } = lineCounter.linePos(offset);
        return `${file}:${line}:${col}: ${message}`;
      });
    throw new ConfigError(lines.join('\n'));
  };
  const [error] = document.errors;
  if (error)
    fail([
      [
        error.pos[0],
        error.code === 'MULTIPLE_DOCS'
          ? 'expected one YAML document, found a second'
          : `not valid YAML: ${error.message}`,
      ],
    ]);

  let data: unknown;
  try {
    data = withoutBlanks(document.toJS(), 0);
  } catch (cause) {
    fail([[0, `not valid YAML: ${(cause as Error).message}`]]);
  }
  const result = schema.safeParse(data);
  return result.success
    ? result.data
    : fail(
        problemsIn(result.error).map(({ path, message }) => [
          offsetOf(document, path),
          [formatPath(path), message].filter(Boolean).join(': '),
        ]),
      );
}

/** UTF-8 or UTF-16, with or without a byte-order mark. */
function decodeText(file: string, bytes: Buffer): string {
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const text = new TextDecoder(big ? 'utf-16be' : little ? 'utf-16le' : 'utf-8').decode(bytes);
  if (text.includes('\0')) throw new ConfigError(`${file}: not a text file: save it as UTF-8`);
  // Text pasted from a web page has no-break spaces, and DOS editors end a file with Ctrl-Z.
  return text.replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ').replaceAll('\x1a', '');
}

function isMapping(input: unknown): input is Record<string, unknown> {
  return typeof input === 'object' && input !== null && !Array.isArray(input);
}

/** A key with no value counts as not given. */
function withoutBlanks(input: unknown, depth: number): unknown {
  if (depth > 16) throw new Error('nested too deeply, or an alias refers to itself');
  if (Array.isArray(input)) return input.map((item) => withoutBlanks(item, depth + 1));
  if (isMapping(input))
    return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, withoutBlanks(value, depth + 1)]));
  return input === null || /^(|~|null)$/i.test(String(input)) ? undefined : input;
}

/** Where the deepest part of the path that the file has begins. */
function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const found: unknown = isSeq(node) ? node.items[step as number] : pair?.key;
    if (!isNode(found)) break;
    offset = found.range?.[0] ?? offset;
    node = pair ? pair.value : found;
  }
  return offset;
}

export function formatPath(path: Path): string {
  return path
    .map((step, index) => (typeof step === 'number' ? `[${step}]` : `${index > 0 ? '.' : ''}${String(step)}`))
    .join('');
}

export type Complain = (path: Path, message: string) => void;

export function complaints(context: z.RefinementCtx): Complain {
  return (path, message) => context.addIssue({ code: 'custom', path: [...path], message });
}
