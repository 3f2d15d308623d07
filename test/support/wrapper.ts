import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { RBRIDGE, temporaryDirectory } from './network.ts';

/** An executable that runs rbridge under these commands, in the same process. */
export function wrapped(...commands) {
  const path = join(temporaryDirectory(), 'rbridge');
  writeFileSync(path, `#!/bin/sh\nexec ${[...commands, RBRIDGE].map((word) => `'${word}'`).join(' ')} "$@"\n`, {
    mode: 0o755,
  });
  return path;
}
