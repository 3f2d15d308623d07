/** Commands, reloads and restarts for the daemons of a Network. */
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { namespaceCookie } from '../../src/linux/system.ts';
import { inNamespace, RBRIDGE, until } from './network.ts';

export const cli = (net, node, ...args) => net.exec(node, RBRIDGE, ...args, '--socket', net.socket(node));

/** A start can take ten times as long as on idle CPUs. This comes late, since a new port waits a holding time. */
export async function lengthenHoldingTimes(net) {
  for (const { name, source } of net.plan.rbridges) {
    source['hello-interval'] = '15s';
    writeFileSync(join(net.directory, `${name}.json`), JSON.stringify(source));
    expect(await cli(net, name, 'reload')).toMatchObject({ code: 0 });
  }
  await net.ready();
}

export async function restart(net, node, signal, ...args) {
  await net.stop(node, signal);
  net.start(node, ...args);
  await until(async () => expect(await net.status(node)).toMatchObject({ restarting: false, graceful: true }));
}

export function handoverFile(net, node) {
  const cookie = inNamespace(net.namespace(node), namespaceCookie);
  return join(
    '/run/rbridge/daemons',
    readdirSync('/run/rbridge/daemons').find((name) => name.startsWith(`${cookie}-`)),
    'handover.json',
  );
}

export const mapIds = async (net, node) =>
  Object.fromEntries((await net.show(node, 'maps')).map(({ name, id }) => [name, id]));
