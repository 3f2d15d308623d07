/** The last release, built from the repository's history, for tests of upgrades. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';

export const RELEASE = '31eb543';

const ROOT = join(import.meta.dirname, '../..');

/** Gives its executable. It is built once, with today's dependencies. */
export function buildRelease() {
  const directory = join(ROOT, 'node_modules/.cache', `rbridge-${RELEASE}`);
  if (!existsSync(join(directory, 'dist/.built'))) {
    rmSync(directory, { recursive: true, force: true });
    mkdirSync(directory, { recursive: true });
    // The checkout may belong to another user than the one who runs the tests. A shallow clone lacks the commit.
    const git = ['-c', `safe.directory=${ROOT}`, '-C', ROOT, 'archive', RELEASE];
    execFileSync('tar', ['-x', '-C', directory], { input: execFileSync('git', git, { maxBuffer: 1 << 28 }) });
    symlinkSync(join(ROOT, 'node_modules'), join(directory, 'node_modules'));
    execFileSync(join(directory, 'scripts/build'), { stdio: 'inherit' });
  }
  return join(directory, 'scripts/rbridge.js');
}
