/** The mappings that files are made of, and what to say when a file does not fit them. */
import { closest, distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { describe } from './values.ts';
import { ConfigError, isMapping, type Path, type Problem, type YamlFile } from './yaml-file.ts';

export { ConfigError, formatPath, MAX_FILE_BYTES } from './yaml-file.ts';

/** More than are ever shown. Finding a suggestion for each of thousands would take seconds. */
const MAX_ISSUES = 100;

/** What other switches and network tools call our keys. */
const SYNONYMS = new Map(
  Object.entries({
    untagged: ['pvid', 'native', 'native-vlan', 'access-vlan', 'untagged-vlan'],
    vlans: ['tagged', 'allowed-vlans', 'allowed-vlan', 'vids'],
    cost: ['metric'],
    disabled: ['shutdown'],
    p2p: ['point-to-point'],
    name: ['hostname', 'host-name'],
    ports: ['interfaces', 'interface'],
    ageing: ['aging', 'aging-time', 'ageing-time'],
  }).flatMap(([key, words]) => words.map((word) => [word, key])),
);

/** A mapping with these keys and no others. */
export function mapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const known = Object.keys(shape);
  const unknownKey = z.unknown().superRefine((value, context) => {
    context.addIssue({ code: 'custom', params: { known, value } });
  });
  const object = z.object(shape, {
    error: ({ input }) => `expected a mapping of keys to values, found ${describe(input)}${asMapping(input, known)}`,
  });
  return z.preprocess((input) => input ?? {}, object.catchall(unknownKey)) as z.ZodType<z.output<z.ZodObject<Shape>>>;
}

/** How to write text such as `trunk` or `cost=5` as a mapping, if it starts with a known key. */
function asMapping(input: unknown, known: readonly string[]): string {
  const [, key = '', value] = /^([\w-]+)[\s:=]*(\S{0,30})$/.exec(typeof input === 'string' ? input : '') ?? [];
  return known.includes(key) ? `; write { ${key}: ${value || 'true'} }` : '';
}

function unknownKey(key: string, value: unknown, known: readonly string[]): string {
  const [, before = '', after] = /^([\w-]+)[\s:=]+(.{1,30})$/.exec(key) ?? [];
  if (value === undefined && known.includes(before)) return `write "${before}: ${after}", with a colon and a space`;
  const mode = String(value).toLowerCase();
  if (key === 'mode' && known.includes(mode)) return `write "${mode}: true"`;
  if (key === 'vlan' && known.includes('untagged'))
    return 'did you mean "untagged" for hosts that send no tags, or "vlans" for those that do?';
  const advice = suggest(key, known);
  return value === undefined && advice.startsWith('expected')
    ? `${advice}. If it belongs to the value before it, put that whole value in [ ] or in quotes`
    : advice;
}

export function problemsIn(error: z.ZodError | undefined): Problem[] {
  return (error?.issues ?? []).slice(0, MAX_ISSUES).map((issue) => {
    const { known, value } = (issue.code === 'custom' && issue.params) || {};
    const { path } = issue;
    return known ? { path, message: `unknown key; ${unknownKey(String(path.at(-1)), value, known)}` } : issue;
  });
}

/**
 * The names in a value, each with its settings. People write a mapping, names in one line of text, or a list whose items
 * are `eth1`, `eth1: { … }` or `{ name: eth1, … }`. Gives nothing for any other value.
 */
export function namedEntries(input: unknown): [name: string, settings: unknown][] | undefined {
  if (isMapping(input)) return Object.entries(input);
  if (typeof input === 'string') {
    const names = input.split(/[\s,]+/).filter(Boolean);
    return /^(all|any|none|true|false|yes|no|on|off)$/i.test(input) ? undefined : names.map((name) => [name, {}]);
  }
  if (!Array.isArray(input) || !input.every((item) => typeof item === 'string' || isMapping(item))) return undefined;
  return input.flatMap((item): [string, unknown][] => {
    if (typeof item === 'string') return [[item, undefined]];
    const [[first = '', value] = [], ...others] = Object.entries(item);
    // In a list, settings are often written directly below the name, where YAML makes them its siblings.
    if (value === undefined && others.some(([, each]) => typeof each === 'string' || Array.isArray(each)))
      return [[first, Object.fromEntries(others)]];
    const { name, ...settings } = item;
    return typeof name === 'string' ? [[name, settings]] : Object.entries(item);
  });
}

/** At most `most` names, each with a value of one kind. */
export function named<T>(value: z.ZodType<T>, most: number): z.ZodType<Record<string, T>> {
  const toMapping = (input: unknown, context: z.RefinementCtx): unknown => {
    const complain = complaints(context);
    const entries = namedEntries(input);
    if (!entries) return input;
    const byName = new Map<string, unknown>();
    for (const [name, settings] of entries) {
      if (byName.has(name) && (settings !== undefined || byName.get(name) !== undefined))
        complain([name], 'listed twice');
      byName.set(name, settings);
    }
    if (byName.size > most) complain([], `expected at most ${most} names, found ${byName.size}`);
    return Object.fromEntries(byName);
  };
  return z.preprocess(
    toMapping,
    z.record(z.string(), value, {
      error: ({ input }) => `expected names, each with its settings, found ${describe(input)}`,
    }),
  );
}

export function suggest(word: string, known: readonly string[]): string {
  const typed = word.toLowerCase().replaceAll('_', '-').slice(0, 100);
  const near = known.length > 0 ? closest(typed, known) : undefined;
  const guess =
    known.find((each) => each === SYNONYMS.get(typed)) ??
    (near && distance(typed, near) <= Math.min(typed.length / 2, Math.max(2, near.length / 3))
      ? near
      : known.find((each) => each.includes(typed)));
  return guess ? `did you mean "${guess}"?` : `expected one of ${known.join(', ')}`;
}

/** `reword` may put a problem better, knowing what kind of file this is. */
export function readDocument<T>(
  file: YamlFile,
  schema: z.ZodType<T>,
  reword: (problem: Problem) => Problem = (problem) => problem,
): T {
  const { success, data, error } = schema.safeParse(file.data);
  if (success) return data;
  throw new ConfigError(file.describe(problemsIn(error).map(reword)).join('\n'));
}

export type Complain = (path: Path, message: string) => void;

export function complaints(context: z.RefinementCtx): Complain {
  return (path, message) => context.addIssue({ code: 'custom', path: [...path], message });
}

/** Whether a mapping has this key. */
export function hasKey(schema: z.ZodType, key: string): boolean {
  const issues = schema.safeParse({ [key]: undefined }).error?.issues ?? [];
  return !issues.some((issue) => issue.code === 'custom' && issue.params?.known);
}
