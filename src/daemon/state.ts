/** The state directory: docs/configuration.md gives its format. */
import { closeSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { z } from 'zod';
import { tryLock } from '../linux/system.ts';
import type { SavedIdentity } from '../rbridge/rbridge.ts';
import type { Log } from '../runtime/environment.ts';
import { LAST_NICKNAME } from '../wire/ids.ts';

const VERSION = 1;
const versioned = z.object({ version: z.number() });
const schema = z.object({
  version: z.literal(VERSION),
  systemId: z.string().regex(/^[0-9a-f]{4}(\.[0-9a-f]{4}){2}$/),
  nicknames: z.array(z.int().min(1).max(LAST_NICKNAME)),
});

export class StateDirectory {
  private readonly file: string;
  private readonly lock: number;

  constructor(
    directory: string,
    private readonly log: Log,
  ) {
    let lock: number | undefined;
    try {
      mkdirSync(directory, { recursive: true, mode: 0o755 });
      lock = tryLock(directory);
    } catch (cause) {
      throw new Error(`cannot use the state directory ${directory}: ${(cause as Error).message}`);
    }
    if (lock === undefined)
      throw new Error(
        `another rbridge daemon is using the state directory ${directory}: give each its own with --state-dir`,
      );
    this.lock = lock;
    this.file = join(directory, 'state.json');
  }

  load(): SavedIdentity | undefined {
    let stored: unknown;
    try {
      stored = JSON.parse(readFileSync(this.file, 'utf8'));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
      if (!(error instanceof SyntaxError)) throw new Error(`cannot read ${this.file}: ${(error as Error).message}`);
    }
    const version = versioned.safeParse(stored).data?.version ?? VERSION;
    if (version > VERSION)
      throw new Error(
        `${this.file} has format version ${version}, from a newer rbridge; this one reads up to version ${VERSION}`,
      );
    const { data } = schema.safeParse(stored);
    if (data) return { systemId: data.systemId, nicknames: data.nicknames };
    const aside = `${this.file}.damaged-${Date.now()}`;
    renameSync(this.file, aside);
    this.log.warn({ keptAs: aside }, `${this.file} is damaged: starting without it`);
    return undefined;
  }

  /** A failure is only logged, since a full disk is no reason to stop forwarding. */
  save({ systemId, nicknames }: SavedIdentity): void {
    try {
      writeFileAtomic.sync(this.file, `${JSON.stringify({ version: VERSION, systemId, nicknames })}\n`);
    } catch (error) {
      this.log.error({}, `cannot save ${this.file}, so a restart may change our nickname: ${(error as Error).message}`);
    }
  }

  close(): void {
    closeSync(this.lock);
  }
}
