/**
 * The guest's namespaces. For each kind of NIC there is a host on an access link, and a trunk:
 *
 *     h-KIND --- a ======= b --- far
 *                |
 *               near
 *
 * `near`, `far` and one more trunk, `spare`, are on veths. `a` is a host too, through its host port.
 */
import { readFileSync } from 'node:fs';
import { run } from '../steps.js';
import { accessOf, cables, cablesOf, hostOf, kinds, links } from './hardware.js';

export const HOST_PORT = 'trill0';
export const TAGGED_VLAN = 10;
const ROOMY_MTU = 9100;
const LOWER_VLAN = 100;
const MODPROBE = readFileSync('/proc/sys/kernel/modprobe', 'utf8').trim();
/** IPv6 would send on a NIC whose other end is still down, and QEMU holds such frames until the driver times out. */
const SYSCTLS = 'cd /proc/sys/net; echo 1 >ipv6/conf/all/disable_ipv6; echo 0 >ipv4/icmp_echo_ignore_broadcasts';

const hosts = [
  { name: 'near', device: 'near' },
  { name: 'far', device: 'far' },
  ...kinds.map((kind) => ({ name: hostOf(kind), device: accessOf(kind) })),
];

export const addressOf = (host, vlan = 1) =>
  `10.0.${vlan}.${['a', ...hosts.map(({ name }) => name)].indexOf(host) + 1}`;
export const BROADCAST = '10.0.1.255';

export const inside = (namespace, ...command) => run('ip', 'netns', 'exec', namespace, ...command.map(String));
export const ip = (namespace, command) => run('ip', '-n', namespace, ...command.split(' '));
export const interfacesOf = async (namespace) => JSON.parse(await ip(namespace, '-j -d link'));

/** One process runs many commands, since starting one is slow under emulation. */
export const ipBatch = (namespace, commands) =>
  run('sh', '-c', 'echo "$1" | ip $2 -batch -', 'sh', commands.join('\n'), namespace ? `-n ${namespace}` : '');

/** The commands that make a link's bond or VLAN interface. */
function upperCommands({ name, upper }) {
  const lower = cablesOf(name).map((cable) => cable.name);
  if (upper === 'bond')
    return [
      `link add ${name} type bond mode 802.3ad miimon 100 lacp_rate fast`,
      ...lower.map((member) => `link set ${member} master ${name}`),
    ];
  if (upper === 'vlan')
    return [
      `link set ${lower[0]} up mtu ${name === 'narrow-vlan' ? 1500 : ROOMY_MTU}`,
      `link add ${name} link ${lower[0]} mtu 1500 type vlan id ${LOWER_VLAN}`,
    ];
  return [];
}

function hostCommands({ name, device }) {
  return [
    `link set ${device} up`,
    `address add ${addressOf(name)}/24 dev ${device}`,
    `link add tagged link ${device} up type vlan id ${TAGGED_VLAN}`,
    `address add ${addressOf(name, TAGGED_VLAN)}/24 dev tagged`,
  ];
}

export async function buildNetwork() {
  await run(MODPROBE, '-a', 'virtio_net', 'e1000e', 'vmxnet3', 'igb', '8021q', 'veth');
  await run(MODPROBE, 'bonding', 'max_bonds=0');
  const found = JSON.parse(await run('ip', '-j', 'link'));
  const namespaces = ['a', 'b', 'idle', ...hosts.map(({ name }) => name)];
  await ipBatch(undefined, [
    ...namespaces.map((name) => `netns add ${name}`),
    ...cables.flatMap(({ name, ends }) =>
      ends.map(({ namespace, mac }) => {
        const nic = found.find(({ address }) => address === mac);
        if (!nic) throw new Error(`the guest has no NIC for ${name}`);
        return `link set ${nic.ifname} netns ${namespace} name ${name}`;
      }),
    ),
    'link add spare netns a type veth peer spare netns b',
    'link add near netns a type veth peer near netns near',
    'link add far netns b type veth peer far netns far',
  ]);
  for (const namespace of namespaces) {
    const own = links.filter(({ to }) => namespace === 'a' || namespace === to);
    const host = hosts.find(({ name }) => name === namespace);
    await inside(namespace, 'sh', '-ec', SYSCTLS);
    await ipBatch(namespace, [...own.flatMap(upperCommands), ...(host ? hostCommands(host) : [])]);
    // A driver starts with one queue for each CPU. One for each is left over here, for XDP to send on.
    for (const { name, queues } of own)
      if (queues) await inside(namespace, 'ethtool', '-L', name, 'combined', queues - 2);
  }
  await ipBatch('a', ['link add server link taken type vlan id 5', 'address add 192.0.2.1/24 dev server']);
}
