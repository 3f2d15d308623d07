/** The offloads and other settings that a daemon changes on its ports, and must put back. */
import assert from 'node:assert/strict';
import { a } from './campus.js';
import { accessOf, kinds, trunkOf } from './hardware.js';
import { inside, interfacesOf } from './network.js';
import { check } from './results.js';

const LRO = 'large-receive-offload';

/** For each NIC port of `a`, its offloads and what else `ip link` shows of a daemon's work. */
export async function readSettings() {
  const names = [...kinds.flatMap((kind) => [trunkOf(kind), accessOf(kind)]), 'lro'];
  const output = await inside('a', 'sh', '-ec', 'for name; do ethtool -k $name; done', 'sh', ...names);
  const features = output.split(/^Features for .*$/m).slice(1);
  const links = await interfacesOf('a');
  return Object.fromEntries(
    names.map((name, index) => {
      const { mtu, promiscuity, xdp } = links.find(({ ifname }) => ifname === name);
      const offloads = [...features[index].matchAll(/(\S+): (on|off)/g)].map(([, key, value]) => [key, value]);
      return [name, { ...Object.fromEntries(offloads), mtu, promiscuity, xdp: xdp ? 'on' : 'off' }];
    }),
  );
}

export const checkLroIsOff = (original) =>
  check('lro', 'off on adapted ports', async () => {
    assert.equal(original.lro[LRO], 'on', 'vmxnet3 did not start with LRO on');
    const now = await readSettings();
    const adapted = (await a.ask('ports')).filter(({ attach }) => attach === 'adapted').map(({ name }) => name);
    const left = adapted.filter((name) => now[name]?.[LRO] === 'on');
    assert(left.length === 0, `it is still on for ${left.join(', ')}`);
  });

/** After a stop. */
export async function checkRestored(original) {
  const now = await readSettings();
  const compare = (...names) => {
    const changes = names.flatMap((name) =>
      Object.entries(original[name])
        // The MTU of an access port is the user's, who has raised it.
        .filter(([key, value]) => now[name][key] !== value && !(key === 'mtu' && kinds.map(accessOf).includes(name)))
        .map(([key, value]) => `${name} has ${key} ${now[name][key]}, and had ${value}`),
    );
    assert(changes.length === 0, changes.join('; '));
  };
  await check('lro', 'on again after a stop', () => compare('lro'));
  for (const kind of kinds) await check('restored', kind, () => compare(trunkOf(kind), accessOf(kind)));
}
