/** From starting four daemons with no configuration, in a ring with a chord, to the first ping across it. */
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { planOf } from '../src/lab/built-in.ts';
import { buildNetwork, namespaceOf, removeNamespaces } from '../src/lab/namespaces.ts';
import { describeLab, EXECUTABLE } from '../src/lab/up.ts';

const LIMIT_SECONDS = 30;

export async function measureFirstPing(): Promise<number> {
  const links = 'a-b b-c c-d d-a a-c b-h1 d-h2'.split(' ').map((pair) => pair.split('-'));
  const plan = planOf(`bench${process.pid}`, { rbridges: [...'abcd'], hosts: ['h1', 'h2'], links });
  const inside = (node: string): string[] => ['netns', 'exec', namespaceOf(plan.name, node)];
  const directory = mkdtempSync(join(tmpdir(), 'rbridge-'));
  const stops: (() => Promise<unknown>)[] = [];
  try {
    await buildNetwork(plan);
    const started = performance.now();
    for (const { name, config } of plan.rbridges) {
      const places = ['--socket', join(directory, `${name}.sock`), '--state-dir', join(directory, name)];
      const daemon = spawn(
        'ip',
        [...inside(name), EXECUTABLE, 'run', ...places, ...config.ports.map((port) => port.name)],
        { stdio: 'ignore' },
      );
      const closed = once(daemon, 'close');
      stops.push(() => (daemon.kill() ? closed : Promise.resolve()));
    }
    const answers = (): Promise<boolean> =>
      promisify(execFile)('ip', [...inside('h1'), 'ping', '-c', '1', '-W', '0.1', '10.0.0.2']).then(
        () => true,
        () => false,
      );
    while (!(await answers()))
      if (performance.now() - started > LIMIT_SECONDS * 1000) throw new Error(`no ping within ${LIMIT_SECONDS} s`);
    return (performance.now() - started) / 1000;
  } finally {
    await Promise.all(stops.map((stop) => stop()));
    await removeNamespaces(describeLab(plan).nodes.map(({ namespace }) => namespace));
    rmSync(directory, { recursive: true });
  }
}
