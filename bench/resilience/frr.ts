/** FRR's zebra and isisd in place of a testbed's RBridges, routing IPv4 between its hosts. */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { PlannedRBridge } from '../../src/lab/plan.ts';
import type { Mac } from '../../src/wire/ids.ts';
import type { Testbed } from '../testbed.ts';
import { stationIp, stationMac } from './streams.ts';

const ROOT = fileURLToPath(new URL('../../.frr', import.meta.url));
/** The MAC address of every router's port towards a host. */
export const GATEWAY: Mac = '02:be:00:00:01:00';

/** FRR insists on a group and on folders of the system's. It gets its own, in the mount namespace that `ip netns exec` makes. */
const CONFINE = `cd "$1" && shift && echo 1 >/proc/sys/net/ipv4/ip_forward &&
  mount --bind group /etc/group && mount --bind tmp /var/tmp && mount --bind lib /var/lib && mount --bind run /run &&
  exec env "$@"`;

/** Each timer is set to its minimum. */
function isisConfig({ config }: PlannedRBridge, number: number, hosts: readonly string[]): string {
  const router = [
    'router isis bench',
    ' lsp-gen-interval 1',
    ' spf-interval 1',
    ' spf-delay-ietf init-delay 0 short-delay 0 long-delay 0 holddown 0 time-to-learn 0',
    ' is-type level-1',
    ` net 49.0001.0000.0000.${String(number).padStart(4, '0')}.00`,
  ];
  const link = ['network point-to-point', 'hello-interval 1', 'hello-multiplier 2'];
  const interfaces = config.ports.flatMap(({ name, cost = 1 }) => [
    `interface ${name}`,
    ' ip router isis bench',
    ...(hosts.includes(name) ? ['passive'] : [...link, `metric ${cost}`]).map((line) => ` isis ${line}`),
  ]);
  return [...router, ...interfaces, ''].join('\n');
}

async function assignAddresses(testbed: Testbed, hosts: readonly string[]): Promise<void> {
  for (const [index, { ends }] of testbed.plan.links.entries())
    for (const [side, { node, port }] of ends.entries()) {
      const host = hosts.indexOf(port);
      if (host >= 0)
        await testbed.ip(
          node,
          `link set dev ${port} address ${GATEWAY}`,
          `address add ${stationIp(host).replace(/\d+$/, '1')}/24 dev ${port}`,
          `neighbor add ${stationIp(host)} lladdr ${stationMac(host)} dev ${port}`,
        );
      else if (!hosts.includes(node)) await testbed.ip(node, `address add 10.8.${index}.${side + 1}/24 dev ${port}`);
    }
}

export function fetchFrr(): void {
  execFileSync(join(dirname(ROOT), 'scripts/fetch-frr'), { stdio: 'inherit' });
}

export async function startFrr(testbed: Testbed): Promise<void> {
  const libraries = readdirSync(join(ROOT, 'usr/lib'))
    .filter((name) => name.includes('-linux-'))
    .flatMap((name) => [join(ROOT, 'usr/lib', name), join(ROOT, 'usr/lib', name, 'frr')]);
  const hosts = testbed.plan.hosts.map(({ name }) => name);
  await assignAddresses(testbed, hosts);
  for (const [index, router] of testbed.plan.rbridges.entries()) {
    const home = join(testbed.directory, router.name);
    for (const folder of ['tmp', 'lib/frr', 'run/frr']) mkdirSync(join(home, folder), { recursive: true });
    writeFileSync(join(home, 'group'), 'root:x:0:\nfrrvty:x:1:root\n');
    const start = (daemon: string, config: string): void => {
      writeFileSync(join(home, `${daemon}.conf`), config);
      testbed.launch(`${daemon}-${router.name}`, router.name, [
        ...['sh', '-c', CONFINE, 'sh', home, `LD_LIBRARY_PATH=${libraries.join(':')}`],
        join(ROOT, 'usr/lib/frr', daemon),
        ...['--user', 'root', '--group', 'root', '--vty_port', '0', '--log', 'stdout'],
        ...['--config_file', join(home, `${daemon}.conf`)],
      ]);
    };
    start('zebra', '');
    await testbed.until('zebra to listen', async () => existsSync(join(home, 'run/frr/zserv.api')));
    start('isisd', isisConfig(router, index + 1, hosts));
  }
}
