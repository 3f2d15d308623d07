/** The guest's NICs and cables. QEMU is given them, and the guest finds each NIC by its MAC address. */
import { chosenBy } from './choices.js';

const VIRTIO = 'virtio-net-pci';

/** Only a NIC on a tap has guest offloads or several queues. `upper` is the interface above it that becomes the port. */
const KINDS = {
  virtio: { device: `${VIRTIO},mq=on,vectors=10`, tap: true, queues: 4 },
  unmerged: { device: `${VIRTIO},mrg_rxbuf=off`, tap: true },
  e1000e: { device: 'e1000e' },
  // Without LRO the driver does not say how many buffers a frame may fill, and QEMU then fills only one.
  vmxnet3: { device: 'vmxnet3', carries: 3058 },
  igb: { device: 'igb', express: true },
  // LACP takes only members that know their speed.
  bond: { device: `${VIRTIO},speed=1000,duplex=full`, upper: 'bond' },
  vlan: { device: VIRTIO, upper: 'vlan' },
};

export const kinds = chosenBy('NICS', Object.keys(KINDS));
/** The largest MTU that QEMU's model of it can serve. */
export const emulatedMtuOf = (kind) => KINDS[kind].carries ?? Number.POSITIVE_INFINITY;
export const trunkOf = (kind) => `t-${kind}`;
export const accessOf = (kind) => `a-${kind}`;
export const hostOf = (kind) => `h-${kind}`;

/** Each joins the RBridge `a` to the namespace `to`, and has the same name at both ends. */
export const links = [
  ...kinds.flatMap((kind) => [
    { ...KINDS[kind], name: trunkOf(kind), to: 'b' },
    { ...KINDS[kind], name: accessOf(kind), to: hostOf(kind) },
  ]),
  { name: 'narrow', to: 'b', device: `${VIRTIO},host_mtu=1500` },
  { name: 'narrow-vlan', to: 'b', device: VIRTIO, upper: 'vlan' },
  { name: 'lro', to: 'idle', device: 'vmxnet3' },
  { name: 'taken', to: 'idle', device: VIRTIO },
];

const hex = (number) => number.toString(16).padStart(2, '0');

/** A cable has a NIC at each end. A NIC's `id` is its name in QEMU. */
export const cables = links
  .flatMap((link) => {
    const suffixes = { bond: ['0', '1'], vlan: ['0'] }[link.upper] ?? [''];
    return suffixes.map((suffix) => ({ link, name: link.name + suffix }));
  })
  .map((cable, index) => ({
    ...cable,
    ends: ['a', cable.link.to].map((namespace, side) => ({
      namespace,
      id: `nic${index}-${side}`,
      mac: `52:54:00:00:${hex(index)}:${hex(side)}`,
    })),
  }));

export const cablesOf = (name) => cables.filter(({ link }) => link.name === name);
