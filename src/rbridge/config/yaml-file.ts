/** A YAML file as plain data, with the place of each key. Every scalar stays text. */
import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  type Pair,
  Parser,
  type Scalar,
  visit,
  type YAMLError,
  type YAMLMap,
} from 'yaml';

export const MAX_FILE_BYTES = 1 << 20;
const MAX_PROBLEMS = 20;
const MAX_DEPTH = 16;
/** In one list or mapping. It leaves room to list every VLAN. */
const MAX_ENTRIES = 5000;

/** Its message has one line for each problem: `file:line:column: key: what is wrong`. */
export class ConfigError extends Error {}

export type Path = readonly PropertyKey[];

export interface Problem {
  readonly path: Path;
  readonly message: string;
}

/** The most entries that these keys may have, where that is not `MAX_ENTRIES`. */
export type EntryLimits = Readonly<Record<string, number>>;

type Located = [offset: number, message: string];

export class YamlFile {
  readonly data: unknown;
  private readonly lines = new LineCounter();
  private readonly document: Document;

  constructor(
    private readonly name: string,
    bytes: Buffer,
    limits: EntryLimits = {},
  ) {
    const text = decodeText(name, bytes);
    if (/^\s*\/[/*]/.test(text)) throw new ConfigError(`${name}:1:1: not valid YAML: a comment starts with #`);
    // The library's own test for repeated keys takes quadratic time.
    const composer = new Composer({ schema: 'failsafe', merge: true, uniqueKeys: false });
    const [document, second] = composer.compose(this.tokens(text, limits), true, text.length);
    this.document = document as Document;
    const [error] = this.document.errors;
    if (error) this.fail([error.pos[0], `not valid YAML: ${explain(error)}`]);
    if (second) this.fail([second.range[0], 'expected one YAML document, found a second']);
    visit(this.document, {
      Map: (_, map) => {
        if (map.flow) rejoinNumbers(map);
        this.checkKeys(map);
      },
      Scalar: (_, scalar) => this.checkOneLine(scalar, text),
    });
    try {
      this.data = withoutBlanks(this.document.toJS(), 0);
    } catch (cause) {
      this.fail([0, `not valid YAML: ${(cause as Error).message}`]);
    }
  }

  /** One line for each of the first few problems, in the order of the file. */
  describe(problems: readonly Problem[]): string[] {
    return problems
      .slice(0, MAX_PROBLEMS)
      .map(
        ({ path, message }): Located => [this.offsetOf(path), [formatPath(path), message].filter(Boolean).join(': ')],
      )
      .sort(([a], [b]) => a - b)
      .map((located) => this.format(located));
  }

  private format([offset, message]: Located): string {
    const { line, col } = this.lines.linePos(offset);
    return `${this.name}:${line}:${col}: ${message}`;
  }

  private fail(located: Located): never {
    throw new ConfigError(this.format(located));
  }

  /** Stops at the first limit that is passed, since a daemon sends no Hellos while it reads its file. */
  private *tokens(text: string, limits: EntryLimits): Generator<CST.Token> {
    const parser = new Parser(this.lines.addNewLine);
    this.lines.addNewLine(0);
    for (const lexeme of new Lexer().lex(text)) {
      for (const token of parser.next(lexeme)) {
        if (token.type === 'error') this.fail([token.offset, `not valid YAML: ${token.message}${CHECK_INDENTATION}`]);
        yield token;
      }
      const { stack } = parser;
      const open = stack.at(-1);
      if (!open || !('items' in open)) continue;
      if (stack.length > 2 * MAX_DEPTH) this.fail([open.offset, 'not valid YAML: nested too deeply']);
      // The parser's last item may be only a comment, or a trailing comma.
      const entries = open.items.length - 1;
      const key = lastKeyOf(stack.at(-2));
      const most = key && Object.hasOwn(limits, key.name) ? (limits[key.name] as number) : MAX_ENTRIES;
      if (entries > most)
        this.fail([(key ?? open).offset, `${key ? `${key.name}: ` : ''}expected at most ${most} entries, found more`]);
    }
    yield* parser.end();
  }

  private checkKeys({ items }: YAMLMap): void {
    const seen = new Map<unknown, number>();
    for (const { key } of items) {
      if (!isScalar(key)) continue;
      const [offset = 0] = key.range ?? [];
      const first = seen.get(key.value);
      if (first !== undefined)
        this.fail([
          offset,
          `not valid YAML: "${key.source}" is already given on line ${this.lines.linePos(first).line}`,
        ]);
      seen.set(key.value, offset);
    }
  }

  /** YAML joins a line to the value above it if it is indented further, so `- 10` above ` - 20` would mean 10 to 20. */
  private checkOneLine({ type, range }: Scalar, text: string): void {
    if (type !== 'PLAIN' || !range) return;
    const dash = /\n[ \t]*-/.exec(text.slice(range[0], range[1]));
    if (dash)
      this.fail([
        range[0] + dash.index + dash[0].length - 1,
        'wrong indentation: this line would be joined to the value above it; start every item of a list with "- " in the same column',
      ]);
  }

  /** Where the deepest part of the path that the file has begins. */
  private offsetOf(path: Path): number {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const step of path) {
      if (isAlias(node)) node = node.resolve(this.document);
      const [place, value] = childOf(node, step) ?? [];
      if (!isNode(place)) break;
      offset = place.range?.[0] ?? offset;
      node = value;
    }
    return offset;
  }
}

const CHECK_INDENTATION = '; check the indentation of this line and of the one above';
const INDENTATION_ERRORS = ['BAD_INDENT', 'BLOCK_AS_IMPLICIT_KEY', 'MULTILINE_IMPLICIT_KEY', 'UNEXPECTED_TOKEN'];

function explain({ code, message }: YAMLError): string {
  if (code === 'TAB_AS_INDENT') return `${message}; indent with spaces`;
  if (code === 'BLOCK_AS_IMPLICIT_KEY' && message.startsWith('Nested'))
    return `${message}; give each key a line of its own, with the same indentation as those beside it`;
  return INDENTATION_ERRORS.includes(code) ? message + CHECK_INDENTATION : message;
}

/** UTF-8 or UTF-16, with or without a byte-order mark. */
function decodeText(file: string, bytes: Buffer): string {
  if (bytes.length > MAX_FILE_BYTES) throw new ConfigError(`${file}: larger than the limit of ${MAX_FILE_BYTES} bytes`);
  const little = (bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0;
  const big = (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0;
  const text = new TextDecoder(big ? 'utf-16be' : little ? 'utf-16le' : 'utf-8').decode(bytes);
  if (text.includes('\0')) throw new ConfigError(`${file}: not a text file: save it as UTF-8`);
  // Pasted text may have no-break spaces and Markdown's fences, and DOS editors end a file with Ctrl-Z.
  return text
    .replace(/\r\n?/g, '\n')
    .replaceAll('\u00a0', ' ')
    .replace(/^```\w*$/gm, '')
    .replaceAll('\x1a', '');
}

function lastKeyOf(token: CST.Token | undefined): { name: string; offset: number } | undefined {
  const key = token && 'items' in token ? token.items.at(-1)?.key : undefined;
  return key && 'source' in key ? { name: key.source.replace(/^["']|["']$/g, ''), offset: key.offset } : undefined;
}

/** In `{ vlans: 10,20 }` YAML sees a key 20 with no value. No key is a number, so it belongs to the value before it. */
function rejoinNumbers(map: YAMLMap): void {
  const isNumbers = (node: unknown): node is Scalar<string> =>
    isScalar(node) && node.type === 'PLAIN' && /^\d[\da-fx\s,–-]*$/i.test(String(node.value));
  let list: Scalar<string> | undefined;
  map.items = map.items.filter(({ key, value }: Pair) => {
    if (list && value === null && isNumbers(key)) {
      list.value += `,${key.value}`;
      return false;
    }
    list = isNumbers(value) ? value : undefined;
    return true;
  });
}

/** The key or item that a step of a path names, and its value. A list may stand for a mapping: see `named`. */
function childOf(node: unknown, step: PropertyKey): [place: unknown, value: unknown] | undefined {
  const isStep = (each: unknown): boolean => isScalar(each) && each.value === step;
  if (isMap(node)) {
    const pair = node.items.find(({ key }) => isStep(key));
    return pair && [pair.key, pair.value];
  }
  if (!isSeq(node)) return undefined;
  if (typeof step === 'number') return [node.items[step], node.items[step]];
  const item = node.items.find((each) => (isMap(each) ? each.has(step) || each.get('name') === step : isStep(each)));
  const settings = childOf(item, step)?.[1];
  return [item, isMap(settings) ? settings : item];
}

export function isMapping(input: unknown): input is Record<string, unknown> {
  return typeof input === 'object' && input !== null && !Array.isArray(input);
}

/** A key with no value counts as not given. */
function withoutBlanks(input: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH) throw new Error('nested too deeply, or an alias refers to itself');
  if (Array.isArray(input)) return input.map((item) => withoutBlanks(item, depth + 1));
  if (isMapping(input))
    return Object.fromEntries(Object.entries(input).map(([key, value]) => [key, withoutBlanks(value, depth + 1)]));
  return input === null || /^(|~|null)$/i.test(String(input)) ? undefined : input;
}

export function formatPath(path: Path): string {
  return path
    .map((step, index) => (typeof step === 'number' ? `[${step}]` : `${index > 0 ? '.' : ''}${String(step)}`))
    .join('');
}
