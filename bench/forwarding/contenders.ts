/** The switches that are measured side by side. */
import { existsSync, writeFileSync } from 'node:fs';
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import type { Device } from '../../src/dataplane/fanouts.ts';
import { Adapter } from '../../src/dataplane/ports/adapter.ts';
import { Dispatcher } from '../../src/dataplane/ports/dispatcher.ts';
import { asNative } from '../../src/dataplane/ports/judgement.ts';
import { Replicator } from '../../src/dataplane/ports/replicator.ts';
import { LARGEST_MTU } from '../../src/dataplane/ports/veth.ts';
import { planOf } from '../../src/lab/built-in.ts';
import { ip, removeNamespaces } from '../../src/lab/namespaces.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import { createHook } from '../../src/linux/bpf-program.ts';
import { setFeatures } from '../../src/linux/ethtool.ts';
import type { Interface } from '../../src/linux/links.ts';
import { ArrivalCounter, LINK_STATE_FRAMES, PacketSocket, URGENT_FRAMES } from '../../src/linux/packet-socket.ts';
import { inNamespace } from '../../src/linux/system.ts';
import { bridgeOf, tunnelEnd } from '../vxlan.ts';
import type { Contender, Rig, Switches } from './rig.ts';

const SETTINGS = {
  'ipv6/conf/default/disable_ipv6': '1',
  'bridge/bridge-nf-call-iptables': '0',
  'bridge/bridge-nf-call-ip6tables': '0',
  'bridge/bridge-nf-call-arptables': '0',
};

/** Turns off IPv6 neighbour discovery in this namespace, and the netfilter hooks that would slow a bridge. */
export function disableBackgroundWork(): void {
  for (const [name, value] of Object.entries(SETTINGS))
    if (existsSync(`/proc/sys/net/${name}`)) writeFileSync(`/proc/sys/net/${name}`, value);
}

export const bareXdp: Contender = {
  name: 'bare XDP',
  reflector: 'xdp',
  async install(switches, { object }) {
    for (const ports of switches) {
      const [left, right] = ports;
      object.map('onward').set(left.index, right.index);
      object.map('onward').set(right.index, left.index);
      for (const [slot, port] of ports.entries()) {
        if (ports.length > 2) object.map('star').set(slot, port.index);
        object.program(ports.length > 2 ? 'broadcast' : 'redirect').attachXdp(port);
      }
    }
    return undefined;
  },
};

export const linuxBridge: Contender = {
  name: 'Linux bridge',
  reflector: 'tc',
  async install(switches) {
    await ip(
      switches.flatMap((ports) =>
        bridgeOf(
          `br${ports[0].index}`,
          ports.map(({ name }) => name),
        ),
      ),
    );
    return undefined;
  },
};

/** The first and last switch are the tunnel's ends, each in a namespace of its own, and those between are bridges. */
export const vxlanBridge: Contender = {
  name: 'bridge with VXLAN',
  reflector: 'tc',
  async install(switches, rig, shape) {
    const [[stations, underlay], [farUnderlay, farStations]] = [switches[0], switches.at(-1)] as [
      Switches[number],
      Switches[number],
    ];
    await linuxBridge.install(switches.slice(1, -1), rig, shape);
    for (const [end, near, far] of [
      [1, stations, underlay],
      [2, farStations, farUnderlay],
    ] as const) {
      const namespace = `rb-bench${process.pid}-${near.name}`;
      rig.cleanUps.push(() => removeNamespaces([namespace]));
      await ip([`netns add ${namespace}`]);
      inNamespace(namespace, disableBackgroundWork);
      await ip([near, far].map(({ name }) => `link set dev ${name} netns ${namespace}`));
      await ip(tunnelEnd(end, near.name, far.name), namespace);
    }
    return undefined;
  },
};

function fail(_fields: object, message: string): void {
  throw new Error(message);
}

const nameOf = (at: number): string => ['left', 'right'][at] ?? `more${at}`;

function adapt({ object }: DataPlane, link: Interface): Device {
  const adapter = Adapter.ensure(link);
  createHook(link);
  adapter.install(object);
  return { ifindex: adapter.device.index, mtu: LARGEST_MTU, tcIfindex: link.index };
}

/** With the sockets that a daemon has there, since whatever XDP passes up pays for them. */
function attachNative({ object }: DataPlane, link: Interface, { cleanUps }: Rig, dispatched: boolean): Device {
  const program = object.program('rb_receive');
  setFeatures(link.name, asNative('').offloads);
  createHook(link);
  object.program('rb_passed').attachIngress(link);
  if (dispatched) Dispatcher.create(link, program, (dispatcher) => dispatcher.attachXdp(link));
  else program.attachXdp(link);
  const sockets = [URGENT_FRAMES, LINK_STATE_FRAMES].map((filter) => {
    const socket = new PacketSocket(link.index);
    socket.listen(link.index, filter, () => {});
    return socket;
  });
  for (const socket of [...sockets, new ArrivalCounter(link.index)]) cleanUps.push(() => socket.close());
  return { ifindex: link.index, mtu: link.mtu, native: true, tcIfindex: link.index, softwareChecksums: true };
}

/**
 * The real programs and maps. The control planes run in memory, so that no Hello pulls
 * the frames onto another CPU.
 */
export function rbridgeWith(
  settingsOf: (index: number, count: number) => object = () => ({}),
  { dispatched = false } = {},
): Contender {
  return {
    name: 'rbridge',
    reflector: 'xdp',
    async install(switches, rig, { guests }) {
      const places = new Map(
        switches.flatMap((ports, index) => ports.map((port, at) => [port.index, `rb${index}:${nameOf(at)}`])),
      );
      const cables = switches.flat().filter(({ index, peer = 0 }) => !places.has(peer) || index < peer);
      const simulation = new Simulation(
        planOf('bench', {
          rbridges: Object.fromEntries(switches.map((_, index) => [`rb${index}`, settingsOf(index, switches.length)])),
          hosts: cables.flatMap(({ index, peer = 0 }) => (places.has(peer) ? [] : `h${index}`)),
          links: cables.map(({ index, peer = 0 }) => [places.get(index), places.get(peer) ?? `h${index}`]),
        }),
      );
      simulation.settle();
      const [first] = switches.map((interfaces, index) => {
        const { config, ports, forwarding } = simulation.node(`rb${index}`);
        const plane = new DataPlane(config, { info: fail, warn: fail, error: fail });
        for (const [slot, port] of config.ports.entries()) plane.setPort(slot, port);
        plane.setDevices(
          config.ports.map(({ name }) => {
            const link = interfaces.find((_, at) => nameOf(at) === name) as Interface;
            return guests && !places.has(link.peer ?? 0)
              ? adapt(plane, link)
              : attachNative(plane, link, rig, dispatched);
          }),
        );
        plane.setReplicator(new Replicator(plane.object, interfaces[0].name).ifindex);
        plane.setPorts(ports);
        plane.setForwarding(forwarding);
        plane.setLease(3_600_000);
        return plane;
      });
      return () => [...(first?.macs.stations() ?? [])].flat().length;
    },
  };
}

/** Every frame is in topology 7, and has its label on each link. */
export function labelled(label: 'capable' | 'required'): Contender {
  const port = { topologies: 7, 'topology-label': label };
  return rbridgeWith(() => ({ topologies: [{ id: 7, vlans: 1 }], ports: { left: port, right: port } }));
}

/** Of four switches, the middle two are the borders of two single-nickname areas. */
export const throughBorders = rbridgeWith(
  (index) =>
    [
      {},
      { 'border-nickname': 2, ports: { right: { level: 2 } } },
      { 'border-nickname': 3, ports: { left: { level: 2 } } },
    ][index] ?? {},
);
