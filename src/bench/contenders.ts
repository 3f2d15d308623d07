/** The switches that are measured side by side. */
import { DataPlane } from '../dataplane/data-plane.ts';
import { attachReplicator } from '../dataplane/ports/attachment.ts';
import { planOf } from '../lab/built-in.ts';
import { ip } from '../lab/namespaces.ts';
import { Simulation } from '../lab/simulation.ts';
import type { Contender } from './rig.ts';

export const bareXdp: Contender = {
  name: 'bare XDP redirect',
  reflector: 'xdp',
  install(switches, { object }) {
    for (const [left, right] of switches) {
      object.map('onward').set(left.index, right.index);
      object.map('onward').set(right.index, left.index);
      for (const port of [left, right]) object.program('redirect').attachXdp(port);
    }
  },
};

export const linuxBridge: Contender = {
  name: 'Linux bridge',
  reflector: 'tc',
  async install(switches) {
    for (const ports of switches) {
      const bridge = `br${ports[0].index}`;
      await ip([
        `link add name ${bridge} up type bridge`,
        ...ports.map(({ name }) => `link set dev ${name} master ${bridge}`),
      ]);
    }
  },
};

function fail(_fields: object, message: string): void {
  throw new Error(message);
}

/** The real programs and maps. The control planes run in memory, so that no Hello pulls the frames onto another CPU. */
export const rbridge: Contender = {
  name: 'rbridge',
  reflector: 'xdp',
  install(switches) {
    const names = switches.map((_, index) => `rb${index}`);
    const links = [...names, 'h2'].map((name, index) => [
      index === 0 ? 'h1' : `${names[index - 1]}:right`,
      name === 'h2' ? name : `${name}:left`,
    ]);
    const simulation = new Simulation(planOf('bench', { rbridges: names, hosts: ['h1', 'h2'], links }));
    simulation.settle();
    for (const [index, interfaces] of switches.entries()) {
      const { config, ports, tables } = simulation.node(`rb${index}`);
      const plane = new DataPlane(config, { info: fail, warn: fail, error: fail });
      for (const port of interfaces) plane.object.program('rb_receive').attachXdp(port);
      plane.setDevices(interfaces.map(({ index: ifindex }) => ({ ifindex, mtu: 1540 })));
      plane.setReplicator(attachReplicator(plane.object, interfaces[0].name).ifindex);
      plane.setPorts(ports);
      plane.setForwarding([{ tables }]);
      plane.setLease(3_600_000);
    }
  },
};
