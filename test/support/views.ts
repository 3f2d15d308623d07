/** What the daemon would answer to each `show` command, for an RBridge of a KernelCampus. */
import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { answer } from '../../src/daemon/requests/handlers.ts';

export const VIEWS = readdirSync(join(import.meta.dirname, '../../src/commands/show')).map((file) =>
  basename(file, '.ts'),
);

export const answererOf =
  ({ sim, planes }, name) =>
  (request) =>
    answer(
      {
        rbridge: sim.node(name).rbridge,
        plane: planes.get(name),
        macProblems: new Map(),
        portAt: () => undefined,
        startedAt: 0,
      },
      request,
    );
