/** A configuration file with the secrets that it names, and how two of them differ. */
import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { KeyConfig } from '../rbridge/config/authentication.ts';
import { type Config, readConfigFile } from '../rbridge/config/config.ts';
import { type HostPortFlags, readHostPortFlags } from '../rbridge/config/host-ports.ts';
import { Key } from '../wire/authentication.ts';

const MAX_SECRET_BYTES = 4096;

export interface Settings {
  readonly config: Config;
  /** The ports that were named there. */
  readonly commandLine: readonly string[];
  readonly keys: readonly Key[];
  readonly warnings: readonly string[];
  /** Each value that the file gives, by the path of its key. */
  readonly given: ReadonlyMap<string, string>;
}

export interface Change {
  readonly key: string;
  readonly from: string | null;
  readonly to: string | null;
}

export function readSettings(
  file: string,
  bytes: Buffer,
  morePorts: readonly string[] = [],
  hostPort?: HostPortFlags,
): Settings {
  const {
    config,
    given,
    warnings: ofFile,
  } = readConfigFile(file, bytes, morePorts, hostPort && [readHostPortFlags(hostPort)]);
  const warnings = [...ofFile];
  const keys = config.authentication.keys.map((key) => readKey(key, resolve(dirname(file), key.secretFile), warnings));
  return {
    config,
    commandLine: [...morePorts, ...(hostPort ? [hostPort.name] : [])],
    keys,
    warnings,
    given: new Map(flatten('', given)),
  };
}

function readKey({ id, algorithm }: KeyConfig, path: string, warnings: string[]): Key {
  let bytes: Buffer;
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_SECRET_BYTES)
      throw new Error(`expected a file of at most ${MAX_SECRET_BYTES} bytes`);
    if (stats.mode & 0o044) warnings.push(`others can read the secret of key ${id}: run \`chmod 600 ${path}\``);
    bytes = readFileSync(path);
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new Error(
      `cannot read the secret of key ${id} from ${path}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`,
    );
  }
  // An editor's byte-order mark and line end are no part of it.
  const secret = Buffer.from(bytes.toString('latin1').replace(/^\xef\xbb\xbf|\r?\n$/g, ''), 'latin1');
  if (secret.length === 0) throw new Error(`the secret of key ${id} is missing: ${path} is empty`);
  return new Key(id, algorithm, secret);
}

function flatten(path: string, value: unknown): [string, string][] {
  const isPort = /^ports\.[^.]*$/.test(path);
  if (typeof value !== 'object' || value === null)
    return value === undefined && !isPort ? [] : [[path, String(value ?? 'present')]];
  if (!Array.isArray(value)) {
    const members = Object.entries(value).flatMap(([key, item]) => flatten(path ? `${path}.${key}` : key, item));
    return isPort ? [[path, 'present'], ...members] : members;
  }
  if (value.every((item) => typeof item === 'string')) return [[path, value.join(', ')]];
  return value.flatMap((item, index) => flatten(`${path}[${index}]`, item));
}

export function changesBetween(before: Settings, after: Settings): Change[] {
  const changes = [...new Set([...before.given.keys(), ...after.given.keys()])]
    .map((key) => ({ key, from: before.given.get(key) ?? null, to: after.given.get(key) ?? null }))
    .filter(({ from, to }) => from !== to);
  const rewritten = after.keys.filter((key) =>
    before.keys.some((old) => old.id === key.id && old.algorithm === key.algorithm && !old.equals(key)),
  );
  return [
    ...changes,
    ...rewritten.map(({ id }) => ({ key: `the secret of key ${id}`, from: 'the old one', to: 'a new one' })),
  ];
}
