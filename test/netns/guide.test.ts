/** Runs the commands of docs/three-servers.md as they are printed, with network namespaces for servers. */
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readPage } from '../support/docs.ts';
import { Network, RBRIDGE, succeeds, until } from '../support/network.ts';

const SERVERS = ['server1', 'server2', 'server3'];
const STEPS = [...readPage('docs/three-servers.md').matchAll(/^<!-- on (.+) -->\n```sh\n([\s\S]*?)^```/gm)];
const UNIT = readFileSync(join(import.meta.dirname, '../../packaging/rbridge.service'), 'utf8');

/** What the steps must print, by the command that ends them. */
const OUTPUT = {
  'show neighbors': [/server2.* up /, /server3.* up /],
  'show routes': [/server2 .* on eth2/, /server3 .* on eth2/],
};

test('the first guide leads to a network that survives a pulled cable and a reboot', async () => {
  const net = await Network.build('server1:eth1-server2:eth2 server2:eth1-server3:eth2 server3:eth1-server1:eth2');
  const etc = (server) => join(net.directory, `${server}-etc`);
  const enabled = new Set();
  // The package and its service have tests of their own. Here the daemon is started with the service's file.
  const startService = (server) =>
    net.start(server, ['--config', /--config (\S+)/.exec(UNIT)[1].replace('/etc/rbridge', etc(server))]);
  const SYSTEM = {
    'sudo systemctl enable --now rbridge\n': (server) => {
      enabled.add(server);
      startService(server);
    },
    'sudo reboot\n': async (server) => {
      await net.stop(server);
      await net.ip(server, 'link delete trill0', 'link set dev eth1 down', 'link set dev eth2 down');
      await until(() => succeeds(net.exec('server1', 'ping', '-c', '1', '-W', '1', '10.10.0.3')));
      if (enabled.has(server)) startService(server);
    },
  };
  const type = async (server, script) => {
    const shell = `N=${server.at(-1)}; sudo() { "$@"; }
      rbridge() { if [ "$1" = show ]; then ${RBRIDGE} "$@" --socket ${net.socket(server)}; else ${RBRIDGE} "$@"; fi; }
      ${script.replaceAll('/etc/rbridge', etc(server))}`;
    const output = await succeeds(net.exec(server, 'sh', '-ec', shell));
    for (const pattern of OUTPUT[/show \w+/.exec(script)?.[0]] ?? []) expect(output).toMatch(pattern);
  };

  for (const server of SERVERS) {
    mkdirSync(etc(server));
    await net.ip(server, 'link set dev eth1 down', 'link set dev eth2 down');
  }
  expect(STEPS.length).toBeGreaterThanOrEqual(7);
  for (const [, where, script] of STEPS) {
    const servers = where === 'each server' ? SERVERS : [where];
    await Promise.all(
      servers.map((server) => (script in SYSTEM ? SYSTEM[script](server) : until(() => type(server, script)))),
    );
  }
  expect(enabled.size).toBe(3);
});
