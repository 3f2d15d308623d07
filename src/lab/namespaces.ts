/** Builds and removes a lab's network with iproute2. Nothing is made in the machine's own namespace. */
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { Plan } from './plan.ts';

/** Room for any end station's frames in TRILL, so that a hub never limits the MTU. */
const HUB_MTU = 0xffff;

export function namespaceOf(lab: string, node: string): string {
  return `rb-${lab}-${node}`;
}

export function namespaceExists(name: string): boolean {
  return existsSync(`/run/netns/${name}`);
}

/** Runs commands in one `ip` process. */
export function ip(commands: readonly string[], namespace?: string): Promise<string> {
  return new Promise((resolve, reject) => {
    const child = execFile('ip', [...(namespace ? ['-n', namespace] : []), '-batch', '-'], (error, output, errors) => {
      if (!error) return resolve(output);
      const failed = commands[Number(/Command failed -:(\d+)/.exec(errors)?.[1]) - 1];
      reject(
        new Error(
          error.code === 'ENOENT'
            ? 'labs need the `ip` command: install iproute2'
            : `ip ${failed ?? ''}: ${errors.split('\n')[0] || error.message}`,
        ),
      );
    });
    child.stdin?.on('error', () => {}).end(commands.map((command) => `${command}\n`).join(''));
  });
}

export async function buildNetwork(plan: Plan, interrupted?: AbortSignal): Promise<void> {
  const space = (node: string): string => namespaceOf(plan.name, node);
  const hubs = plan.links.flatMap(({ hub }) => hub ?? []);
  const setup = new Map(
    [...plan.rbridges.map(({ name }) => name), ...plan.hosts.map(({ name }) => name), ...hubs].map((node) => [
      node,
      ['link set lo up'],
    ]),
  );
  const cables: string[] = [];
  // The kernel reports a veth's lost carrier up to a second late if both ends have the same index.
  let index = 100;
  const end = (node: string, port: string, mtu: number): string =>
    `name ${port} index ${index++} mtu ${mtu} netns ${space(node)}`;

  for (const { hub, mtu, ends } of plan.links) {
    const sides = ends.map(({ node, port }) => end(node, port, mtu));
    for (const { node, port } of ends) setup.get(node)?.push(`link set dev ${port} up`);
    if (!hub) {
      cables.push(`link add ${sides[0]} type veth peer ${sides[1]}`);
      continue;
    }
    setup
      .get(hub)
      ?.push(
        'link add name hub type bridge mcast_snooping 0 ageing_time 0',
        'link set dev hub addrgenmode none',
        'link set dev hub up',
      );
    for (const [at, side] of sides.entries()) {
      cables.push(`link add ${side} type veth peer ${end(hub, `p${at + 1}`, HUB_MTU)}`);
      setup.get(hub)?.push(`link set dev p${at + 1} addrgenmode none`, `link set dev p${at + 1} master hub up`);
    }
  }
  for (const { name, address } of plan.hosts) {
    const port = plan.links.flatMap(({ ends }) => ends).find(({ node }) => node === name)?.port;
    if (port) setup.get(name)?.push(`address add ${address} dev ${port}`);
  }

  await ip([...setup.keys()].map((node) => `netns add ${space(node)}`));
  // Run inside the lab, so that the indexes cannot collide with those of the machine's interfaces.
  await ip(cables, space([...setup.keys()][0] as string));
  for (const [node, commands] of setup) {
    interrupted?.throwIfAborted();
    await ip(commands, space(node));
  }
}

export async function removeNamespaces(names: readonly string[]): Promise<void> {
  await ip(names.filter(namespaceExists).map((name) => `netns delete ${name}`));
}
