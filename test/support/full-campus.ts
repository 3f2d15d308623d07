/** A running campus with long names and most features on, so that every report has something to say. */
import { expect } from 'vitest';
import { igmp, station } from './frames.ts';
import { Network, until } from './network.ts';

export const fullName = (node) => `${node}-rack07.frankfurt.example.net`;

const common = (node) => ({
  name: fullName(node),
  topologies: [{ id: 7, vlans: '70-79', or: [{ dscp: 46, 'ip-version': 6 }] }],
  'esadi-vlans': 1,
});
const fabric = { topologies: 7, bfd: true };

/** The leaf and the border are an area, with two cables. The border and the core are in Level 2, and the core has an area too. */
const LAB = {
  rbridges: {
    leaf: {
      ...common('leaf'),
      'static-macs': [{ mac: station(5), port: 'tap100i0' }],
      ports: {
        enp129s0f0np0: fabric,
        enp129s0f1np1: { ...fabric, p2p: true },
        tap100i0: { access: true, vlans: '1,10-20,70,100,200,300,1000-1010', fgl: [{ vlan: 10, label: 0x123456 }] },
      },
    },
    border: {
      ...common('border'),
      'area-local-vlans': '30,40-49',
      ports: {
        enp129s0f0np0: { ...fabric, area: 'frankfurt' },
        enp129s0f1np1: { ...fabric, area: 'frankfurt', p2p: true },
        enp65s0f0np0: { ...fabric, level: 2 },
      },
    },
    core: { ...common('core'), ports: { enp65s0f0np0: { ...fabric, level: 2 }, enp129s0f0np0: fabric } },
    far: { ...common('far'), ports: { enp129s0f0np0: fabric } },
  },
  hosts: ['h1', 'h2'],
  links: [
    ['leaf:enp129s0f0np0', 'border:enp129s0f0np0'],
    ['leaf:enp129s0f1np1', 'border:enp129s0f1np1'],
    ['border:enp65s0f0np0', 'core:enp65s0f0np0'],
    ['core:enp129s0f0np0', 'far:enp129s0f0np0'],
    ['leaf:tap100i0', 'h1'],
    ['far:tap200i0', 'h2'],
  ],
};

export async function fullCampus() {
  const net = await Network.running(LAB);
  await net.ping('h1', '10.0.0.2');
  await net.quiet();
  const h1 = net.probe('h1');
  await until(async () => {
    h1.send(igmp('report', '239.1.1.1'));
    expect(await net.show('leaf', 'groups')).not.toEqual([]);
  });
  return net;
}
