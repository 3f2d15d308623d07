/** One small campus for each kind of fault that the random ones have found. `sketch` explains the notation. */
import { sketch } from './sketch.ts';

const single = (nicknames) =>
  Object.fromEntries(Object.entries(nicknames).map(([name, nickname]) => [name, { 'border-nickname': nickname }]));
const BY_VLAN = { topology: { id: 7, by: 'vlan' }, labels: [1, 10] };
const BY_DSCP = { topology: { id: 2, by: 'dscp' } };
const LEGACY = { quirks: ['no-e-l1fs'] };

export const CASES = {
  'a leaf without E-L1FS floods to other areas': sketch('a-w w=c a c/2', { rbridges: { a: LEGACY } }),
  'a leaf that gets E-L1FS from one border only takes floods from the DBRB': sketch('v-a a-b b-w v=c w=c b c/2', {
    rbridges: { a: LEGACY },
  }),
  'such a leaf takes floods from the hidden border in a topology': sketch('v-a a-b b-w/t v=c/t w=c/t b/p v/p', {
    rbridges: { a: LEGACY },
    topology: { id: 7, by: 'port' },
  }),
  'nicknames settle when a leaf without E-L1FS is overloaded between two parts': sketch('v-a a-b b-w v=c w=c a b c/2', {
    rbridges: { a: LEGACY },
    steps: ['overload a'],
  }),
  'a border of two areas speaks for a fellow that has a topology in Level 1 only': sketch('u~v/t u-w/yt w=v u/p w/yp', {
    topology: { id: 7, by: 'port' },
  }),
  'a single-nickname area shares no root with Level 2 in a topology': sketch('v~w/t v=c w=c v w', {
    ...BY_DSCP,
    rbridges: {
      ...single({ v: 2, w: 3 }),
      c: { 'tree-root-priority': 0xf000, 'tree-roots': [0xf0c0, 0xf0c1], nickname: [0xf0c0, 0xf0c1] },
    },
    all: { trees: 2 },
  }),
  'blocks settle when LSPs cross the area more slowly than Level 2': sketch('v-a a-b b-d d-w v=w a w', {
    rbridges: { a: { quirks: ['slow-lsps'] }, d: { quirks: ['slow-lsps'] } },
  }),
  'a nickname configured in two areas settles, though one leaf knows no blocks': sketch(
    'v-a v-b/y v-w/y b-w/y v=w w=c a b/y',
    { rbridges: { a: { nickname: 27 }, b: { nickname: 27, ...LEGACY } } },
  ),
  'a restart does not take back a configured nickname that another area has': sketch('a-v v=w w-b/y a b/y', {
    rbridges: { a: { nickname: 3 }, b: { nickname: 3 }, ...single({ v: 6 }) },
    steps: ['restart a'],
  }),
  'an overloaded border keeps a topology that it has in Level 2 only': sketch('a-v a-w v=c/t w=c/t w c/2', {
    ...BY_VLAN,
    steps: ['overload w'],
  }),
  "an overloaded border of two areas keeps each area's local labels": sketch('a-w b-w/y w=c a b/y w w/y', {
    labels: [30],
    local: { label: 30, areas: ['x', 'y'] },
    steps: ['overload w'],
  }),
  'an overloaded RBridge between two parts of an area stays with the one that has its topology': sketch(
    'v-a/t a-w v=c/t w=c a c/2',
    { ...BY_VLAN, rbridges: { a: { nickname: 27 } }, steps: ['overload a'] },
  ),
  'an overloaded RBridge between two parts of an area gets unknown unicast once': sketch('v-a a-w v=c w=c a c/2', {
    rbridges: single({ v: 2, w: 3 }),
    all: { 'esadi-vlans': [1] },
    steps: ['overload a'],
  }),
  'an overloaded RBridge leaves a LAN to a DRB that lacks its LSP': sketch('a-m m-b a-b/a b', {
    ends: { 'a-b/a': { b: { 'drb-priority': 100 } } },
    labels: [1, 20, 21],
    steps: ['overload a, kill m'],
  }),
  'an overloaded RBridge leaves a LAN to Level 2': sketch('a-w w=c c-a/a c/2', {
    ends: { 'c-a/a': { c: { level: 2, area: undefined } } },
    steps: ['overload a, kill w', 'boot w, unload a'],
  }),
  'an overloaded RBridge flushes its stations in each part that it joins': sketch('a-m/s m-b/s a b', {
    ends: { 'a-m/s': { m: { 'drb-priority': 100 } }, 'm-b/s': { m: { 'drb-priority': 100 } } },
    steps: ['overload m, silence s0, silence s1'],
  }),
  'a border whose Level 2 neighbour is overloaded yields to a border of two areas': sketch(
    'v-w v-b/y u-b/y v=u w=u w b/y',
    {
      rbridges: single({ u: 20, v: 2, w: 40 }),
      steps: ['overload u'],
    },
  ),
  'overloaded RBridges do not count towards a part of Level 2': sketch('a-v a-w v=c w=d w=e c=d a c/2', {
    steps: ['overload d, overload e'],
  }),
  'a border whose only Level 2 neighbour in a topology is overloaded leaves it to the other': sketch(
    'v-w/t v=m/t m=w/t w=c/t v=w v c/2',
    { ...BY_DSCP, steps: ['overload m'] },
  ),
  'leaves forget the stations of an area that has lost a border': sketch('b-v/y b-w/y v=c w=c c=u u-a u=v/s a', {
    rbridges: single({ u: 2, v: 20, w: 30 }),
    ends: { 'u=v/s': { v: { 'drb-priority': 100 } } },
    labels: [1, 20, 21],
    steps: ['kill v, silence s0, silence s1, silence s2'],
  }),
};
