/** The switches that are measured side by side. */
import { existsSync, writeFileSync } from 'node:fs';
import { DataPlane } from '../../src/dataplane/data-plane.ts';
import { Replicator } from '../../src/dataplane/ports/replicator.ts';
import { planOf } from '../../src/lab/built-in.ts';
import { ip, removeNamespaces } from '../../src/lab/namespaces.ts';
import { Simulation } from '../../src/lab/simulation.ts';
import type { Interface } from '../../src/linux/links.ts';
import { inNamespace } from '../../src/linux/system.ts';
import { bridgeOf, tunnelEnd } from '../vxlan.ts';
import type { Contender, Switches } from './rig.ts';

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
  async install(switches, rig) {
    const [[stations, underlay], [farUnderlay, farStations]] = [switches[0], switches.at(-1)] as [
      Switches[number],
      Switches[number],
    ];
    await linuxBridge.install(switches.slice(1, -1), rig);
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

/** The real programs and maps. The control planes run in memory, so that no Hello pulls the frames onto another CPU. */
export function rbridgeWith(settingsOf: (index: number, count: number) => object = () => ({})): Contender {
  return {
    name: 'rbridge',
    reflector: 'xdp',
    async install(switches) {
      const names = switches.map((_, index) => `rb${index}`);
      const portNames = (switches[0] ?? []).map((_, at) => ['left', 'right'][at] ?? `sink${at}`);
      const chain = [...names, 'h2'].map((name, index) => [
        index === 0 ? 'h1' : `${names[index - 1]}:right`,
        name === 'h2' ? name : `${name}:left`,
      ]);
      const sinks = names.flatMap((name) => portNames.slice(2).map((port) => [`${name}:${port}`, `${name}-${port}`]));
      const rbridges = Object.fromEntries(names.map((name, index) => [name, settingsOf(index, names.length)]));
      const simulation = new Simulation(
        planOf('bench', {
          rbridges,
          hosts: ['h1', 'h2', ...sinks.map(([, host]) => host)],
          links: [...chain, ...sinks],
        }),
      );
      simulation.settle();
      const [first] = switches.map((interfaces, index) => {
        const { config, ports, forwarding } = simulation.node(`rb${index}`);
        const plane = new DataPlane(config, { info: fail, warn: fail, error: fail });
        for (const port of interfaces) plane.object.program('rb_receive').attachXdp(port);
        for (const [slot, port] of config.ports.entries()) plane.setPort(slot, port);
        plane.setDevices(
          config.ports.map(({ name }) => ({
            ifindex: (interfaces[portNames.indexOf(name)] as Interface).index,
            mtu: 1540,
          })),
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
