/** The network clients of container engines, unchanged, on a bridge that has a host port in it. */
import { execFile } from 'node:child_process';
import { test } from 'vitest';
import { ip, removeNamespaces } from '../../src/lab/namespaces.ts';
import { Network, succeeds } from '../support/network.ts';

/** Runs a client in a server's namespace, with its request on standard input. */
function call(net, node, command, request) {
  return new Promise((resolve) => {
    const child = execFile('ip', ['netns', 'exec', net.namespace(node), ...command], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
    child.stdin.end(JSON.stringify(request));
  });
}

const CLIENTS = {
  a: (net, path, address) => {
    const variables = { COMMAND: 'ADD', CONTAINERID: 'c1', NETNS: path, IFNAME: 'eth0', PATH: '/usr/lib/cni' };
    const environment = Object.entries(variables).map(([name, value]) => `CNI_${name}=${value}`);
    return call(net, 'a', ['env', ...environment, '/usr/lib/cni/bridge'], {
      cniVersion: '1.0.0',
      name: 'campus',
      type: 'bridge',
      bridge: 'br0',
      ipam: { type: 'static', addresses: [{ address: `${address}/24` }] },
    });
  },
  b: (net, path, address) =>
    call(
      net,
      'b',
      ['env', 'NETAVARK_FW=iptables', '/usr/lib/podman/netavark', '--config', net.directory, 'setup', path],
      {
        container_id: 'c2'.repeat(32),
        container_name: 'c2',
        networks: { campus: { interface_name: 'eth0', static_ips: [address] } },
        network_info: {
          campus: {
            name: 'campus',
            id: 'ca'.repeat(32),
            driver: 'bridge',
            network_interface: 'br0',
            subnets: [{ subnet: '192.0.2.0/24' }],
            ipv6_enabled: false,
            internal: true,
            dns_enabled: false,
          },
        },
      },
    ),
};

test('a container of the CNI bridge plugin reaches one of netavark on another server, also after a stop', async ({
  onTestFinished,
}) => {
  const net = await Network.running('a-b', {
    all: { 'hello-interval': '600ms', 'host-port': { name: 'trill0', master: 'br0' } },
  });
  const containers = ['c1', 'c2'].map(net.namespace);
  await ip(containers.map((name) => `netns add ${name}`));
  onTestFinished(() => removeNamespaces(containers));
  // Each client makes its own bridge, which the host port then joins.
  await succeeds(CLIENTS.a(net, `/run/netns/${containers[0]}`, '192.0.2.1'));
  await succeeds(CLIENTS.b(net, `/run/netns/${containers[1]}`, '192.0.2.2'));
  await net.ping('c1', '192.0.2.2', '-M', 'do', '-s', '1472');
  await net.expectTcp('c1', 'c2', '192.0.2.2');
  await net.stop('b');
  net.start('b');
  await net.ping('c2', '192.0.2.1');
});
