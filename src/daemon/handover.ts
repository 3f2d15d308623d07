/** What a daemon leaves in /run for its successor: which programs run where, and the RBridge's checkpoint. */
import { createHash } from 'node:crypto';
import {
  closeSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import type { AttachmentRecord } from '../dataplane/ports/attachment.ts';
import { type PlaneRecord, unpin } from '../dataplane/reused-maps.ts';
import { PINS } from '../linux/bpffs.ts';
import { namespaceCookie, tryLock } from '../linux/system.ts';
import type { Checkpoint, PortCheckpoint } from '../rbridge/checkpoint.ts';
import { MAX_PORTS } from '../routing/limits.ts';
import type { Log } from '../runtime/environment.ts';
import type { Overrides } from './ports/plan.ts';

const DIRECTORY = '/run/rbridge/daemons';
const FILE = 'handover.json';
/** The version of the checkpoint's format. A checkpoint of another version is ignored, which costs a cold start and nothing else. */
const VERSION = 1;

export interface HandoverState {
  readonly plane: PlaneRecord;
  readonly attachments: readonly AttachmentRecord[];
  readonly replicator: string;
  readonly overrides?: Overrides;
  readonly checkpoint?: Checkpoint;
}

/** The file's own form. A later release must read it, so fields may be added but none renamed. */
interface Stored extends Omit<HandoverState, 'attachments'> {
  readonly version: number;
  readonly attachments: readonly (Omit<AttachmentRecord, 'kind'> & { readonly hostPort: boolean })[];
  readonly seal: string;
}

/** Enough of the file to find its programs by. The checkpoint is too deep to check so, and has a digest instead. */
const SHAPE = z.looseObject({
  plane: z.looseObject({
    ports: z.array(z.string()).max(MAX_PORTS),
    hashSeed: z.uint32().optional(),
    maps: z.record(z.string(), z.looseObject({ id: z.int(), layout: z.string() })),
  }),
  attachments: z.array(z.looseObject({ ifindex: z.int(), name: z.string() })),
  overrides: z
    .object({
      added: z.array(z.object({ name: z.string(), settings: z.array(z.string()) })),
      removed: z.array(z.string()),
      excluded: z.array(z.int()),
    })
    .optional(),
});

const digestOf = (text: string): string => createHash('sha256').update(text).digest('hex');
const sealOf = ({ checkpoint }: Pick<HandoverState, 'checkpoint'>): string =>
  digestOf(JSON.stringify(checkpoint ?? null));

const nameOf = (stateDirectory: string): string =>
  `${namespaceCookie()}-${digestOf(resolve(stateDirectory)).slice(0, 8)}`;

function readState(file: string): HandoverState | undefined {
  try {
    const stored = JSON.parse(readFileSync(file, 'utf8')) as Stored;
    SHAPE.parse(stored);
    const { version, seal, attachments, checkpoint, ...rest } = stored;
    return {
      ...rest,
      attachments: attachments.map(({ hostPort, ...record }) => ({ ...record, kind: hostPort ? 'host' : 'interface' })),
      checkpoint: version === VERSION && seal === sealOf(stored) ? checkpoint : undefined,
    };
  } catch {
    return undefined;
  }
}

const PORT_TEXTS = new WeakMap<PortCheckpoint, string>();

/** The same as `JSON.stringify` would give, with the ports last. The text of a port that has not changed is reused. */
function checkpointText({ ports, ...rest }: Checkpoint): string {
  const texts = ports.map((port) => {
    const text = PORT_TEXTS.get(port) ?? JSON.stringify(port);
    PORT_TEXTS.set(port, text);
    return text;
  });
  return `${JSON.stringify(rest).slice(0, -1)},"ports":[${texts.join()}]}`;
}

/** The checkpoint is most of the file, so it is turned into text once, for both the file and its seal. */
function textOf({ attachments, checkpoint, ...rest }: HandoverState): string {
  const text = checkpoint ? checkpointText(checkpoint) : 'null';
  const stored: Stored = {
    version: VERSION,
    ...rest,
    attachments: attachments.map(({ kind, ...record }) => ({ ...record, hostPort: kind === 'host' })),
    seal: digestOf(text),
  };
  return `${JSON.stringify(stored).slice(0, -1)}${checkpoint ? `,"checkpoint":${text}` : ''}}`;
}

export class Handover {
  readonly pins: string;
  private readonly directory: string;
  private readonly lock: number;
  private failed = false;
  private written?: string;

  static of(stateDirectory: string, log: Log): Handover {
    return new Handover(nameOf(stateDirectory), log);
  }

  /** The handover files of every daemon in this network namespace. */
  static all(): Handover[] {
    return (existsSync(DIRECTORY) ? readdirSync(DIRECTORY) : [])
      .filter((name) => name.startsWith(`${namespaceCookie()}-`))
      .map((name) => new Handover(name));
  }

  private constructor(
    name: string,
    private readonly log?: Log,
  ) {
    this.directory = join(DIRECTORY, name);
    this.pins = join(PINS, name);
    mkdirSync(this.directory, { recursive: true, mode: 0o700 });
    const lock = tryLock(this.directory);
    if (lock === undefined) throw new Error('an rbridge daemon is running in this network namespace: stop it first');
    this.lock = lock;
  }

  private get file(): string {
    return join(this.directory, FILE);
  }

  read(): HandoverState | undefined {
    return readState(this.file);
  }

  /** The file is useless after a reboot, so it is not synced to disk. */
  write(state: HandoverState): void {
    const text = textOf(state);
    if (text === this.written && !this.failed) return;
    try {
      writeFileSync(`${this.file}.new`, text);
      renameSync(`${this.file}.new`, this.file);
      this.written = text;
      this.failed = false;
    } catch (error) {
      // An outdated checkpoint could bring back an appointment that has passed to another RBridge.
      rmSync(this.file, { force: true });
      if (!this.failed)
        this.log?.error({}, `cannot write ${this.file}, so a restart would lose frames: ${(error as Error).message}`);
      this.failed = true;
    }
  }

  remove(): void {
    unpin(this.pins);
    rmSync(this.directory, { recursive: true, force: true });
  }

  close(): void {
    if (existsSync(this.directory) && readdirSync(this.directory).length === 0) this.remove();
    closeSync(this.lock);
  }
}
