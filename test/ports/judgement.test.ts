import { expect, test } from 'vitest';
import { obstacleToNative } from '../../src/dataplane/ports/judgement.ts';

const ON = { on: true, changeable: true };
/** As drivers report it with no program attached. */
const IDLE = { redirects: true, transmits: false, receivesFragments: false };
const FRAGMENTS = { ...IDLE, receivesFragments: true };
const NONE = { ...IDLE, redirects: false };
const BEFORE_6_3 = { xdp: undefined };

const nic = (driver, { offloads = {}, ...rest } = {}) => ({
  name: 'eth1',
  driver,
  xdp: IDLE,
  offloads: new Map(Object.entries({ 'rx-vlan-hw-parse': ON, ...offloads })),
  privateFlags: [],
  channels: { count: 8, most: 64 },
  isVirtualFunction: false,
  cpus: 8,
  possibleCpus: 8,
  pageSize: 4096,
  ...rest,
});

function verdict(device, { mtu = 1540, attach = 'auto', pins = true } = {}) {
  const obstacle = obstacleToNative(device, mtu, attach, pins);
  return obstacle ? `${obstacle.reason} -> ${obstacle.fix}` : 'native';
}

test.each([
  ['a driver that will transmit only once a program is attached', nic('igb'), {}, /^native$/],
  ['an unknown driver that says that it redirects', nic('sfc'), {}, /^native$/],
  ['a driver with no XDP', nic('e1000e', { xdp: NONE }), {}, /cannot redirect/],
  ['the same, on a kernel that does not say', nic('e1000e', BEFORE_6_3), {}, /cannot redirect/],
  ['a driver that got XDP only later', nic('vmxnet3', BEFORE_6_3), {}, /cannot redirect/],
  ['a known driver on such a kernel', nic('ixgbe', BEFORE_6_3), {}, /^native$/],
  ['an unknown driver on such a kernel', nic('ixgbevf', BEFORE_6_3), {}, /do not say whether the ixgbevf driver/],
  ['the same, if the user vouches for it', nic('sfc', BEFORE_6_3), { attach: 'native' }, /^native$/],
  [
    'mlx5, which hides XDP while LRO is on',
    nic('mlx5_core', { xdp: NONE, offloads: { 'rx-lro': ON } }),
    {},
    /^native$/,
  ],
  ['mlx5 at a jumbo size', nic('mlx5_core', { xdp: FRAGMENTS }), { mtu: 9040 }, /up to an MTU of 3046/],
  ['bnxt, which cuts jumbo frames', nic('bnxt_en', { xdp: FRAGMENTS }), { mtu: 9040 }, /up to an MTU of 3046/],
  ['ice at a jumbo size', nic('ice', { xdp: FRAGMENTS }), { mtu: 9040 }, /^native$/],
  ['the same before 6.3', nic('ice', BEFORE_6_3), { mtu: 9040 }, /3046, and it needs 9040 -> .*later kernel/],
  ['igb at its largest size', nic('igb'), { mtu: 3046 }, /^native$/],
  ['igb above it', nic('igb'), { mtu: 3047 }, /3046/],
  ['igc as an access port', nic('igc'), { mtu: 1500 }, /^native$/],
  ['igc as a trunk', nic('igc'), {}, /up to an MTU of 1500/],
  ['mlx5 with fewer channels than CPUs', nic('mlx5_core', { cpus: 16 }), {}, /ethtool -L eth1 combined 16/],
  ['i40e with more CPUs than it can have channels', nic('i40e', { cpus: 96 }), {}, /96 CPUs.* -> undefined/],
  ['ice, which shares its queues', nic('ice', { cpus: 96 }), {}, /^native$/],
  ['ena with all its channels in use', nic('ena', { channels: { count: 8, most: 8 } }), {}, /combined 4/],
  ['an Intel NIC with legacy-rx', nic('ixgbe', { privateFlags: ['legacy-rx'] }), {}, /legacy-rx off/],
  ['an Intel NIC with large pages', nic('ice', { pageSize: 65536 }), {}, /headroom/],
  [
    'tags that are always stripped',
    nic('hv_netvsc', { offloads: { 'rx-vlan-hw-parse': { on: true } } }),
    {},
    /rx-vlan-hw-parse/,
  ],
  ...[
    ['more channels than CPUs and too few spare', 3, false, /queues that it lacks.*combined 2/],
    ['a channel for each CPU', 2, false, /^native$/],
    ['the spare queues that its program has taken', 4, true, /^native$/],
  ].map(([what, count, hasProgram, expected]) => [
    `virtio with ${what}`,
    nic('virtio_net', { channels: { count, most: 4 }, possibleCpus: 2, hasProgram, virtioFeatures: [15] }),
    {},
    expected,
  ]),
  ['bnxt with a bpffs', nic('bnxt_en'), {}, /^native$/],
  ['bnxt with none', nic('bnxt_en'), { pins: false }, /reset the link at every restart/],
  ['virtio with merged buffers', nic('virtio_net', { ...BEFORE_6_3, virtioFeatures: [1, 2, 7, 15] }), {}, /^native$/],
  ['virtio without', nic('virtio_net', { ...BEFORE_6_3, virtioFeatures: [1, 2, 7] }), {}, /mrg_rxbuf=on/],
  ['the same, known only by its XDP features', nic('virtio_net'), {}, /mrg_rxbuf=on/],
  ['virtio whose offloads are fixed', nic('virtio_net', { virtioFeatures: [1, 15] }), {}, /ctrl_guest_offloads=on/],
])('%s', (_name, device, options, expected) => {
  expect(verdict(device, options)).toMatch(expected);
});
