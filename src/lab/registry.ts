/** The labs that are running. Each has a directory with its record, and its daemons' files and logs. */
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const LABS = '/run/rbridge/labs';

export interface LabNode {
  readonly name: string;
  readonly kind: 'rbridge' | 'host' | 'hub';
  readonly namespace: string;
  readonly ports: readonly string[];
  readonly address?: string;
  readonly socket?: string;
  readonly log?: string;
  pid?: number;
}

export interface Lab {
  readonly name: string;
  readonly directory: string;
  readonly nodes: readonly LabNode[];
}

export function recordOf(directory: string): string {
  return join(directory, 'lab.json');
}

export function runningLabs(): Lab[] {
  const records = (existsSync(LABS) ? readdirSync(LABS).sort() : []).map((name) => recordOf(join(LABS, name)));
  return records.filter(existsSync).map((record) => JSON.parse(readFileSync(record, 'utf8')) as Lab);
}

export function chooseLab(labs: readonly Lab[], name: string | undefined): Lab {
  const [lab, ...others] = labs.filter((each) => each.name === (name ?? each.name));
  const names = labs.map((each) => each.name).join(', ');
  if (labs.length === 0) throw new Error('no lab is running; start one with `rbridge lab up`');
  if (!lab) throw new Error(`no lab named ${name} is running, only ${names}`);
  if (others.length > 0) throw new Error(`name one of these labs: ${names}`);
  return lab;
}

export function requireRoot(): void {
  if (process.geteuid?.() !== 0) throw new Error('labs are made of network namespaces, which need root; try sudo');
}
