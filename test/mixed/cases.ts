/** One small campus for each kind of fault that the random ones have found. `sketch` explains the notation. */
import { FGL } from './scenario.ts';
import { sketch } from './sketch.ts';

const single = (nicknames) =>
  Object.fromEntries(Object.entries(nicknames).map(([name, nickname]) => [name, { 'border-nickname': nickname }]));
const BY_VLAN = { topology: { id: 7, by: 'vlan' }, labels: [1, 10] };
const BY_DSCP = { topology: { id: 2, by: 'dscp' } };
const LEGACY = { quirks: ['no-e-l1fs'] };

export const CASES = {
  'a leaf without E-L1FS floods to other areas': sketch('w-z w=c z c/2', { rbridges: { z: LEGACY } }),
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
    'v-a v-w/y v-z/y v-w-z/y v=w w=c a z/y',
    { rbridges: { a: { nickname: 27 }, z: { nickname: 27, ...LEGACY } } },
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
  'an overloaded RBridge between two parts of an area gets unknown unicast once': sketch('v-a a-w v=c w=c c/2 a', {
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
  'an overloaded RBridge flushes its stations in each part that it joins': sketch('b-m z-m/s z m', {
    ends: { 'z-m/s': { m: { 'drb-priority': 100 } } },
    steps: ['overload m, silence s0'],
  }),
  'a border whose Level 2 neighbour is overloaded yields to a border of two areas': sketch(
    'v-w v-b/y u-b/y v=u w=u w b/y',
    {
      rbridges: single({ u: 20, v: 2, w: 40 }),
      steps: ['overload u'],
    },
  ),
  'overloaded RBridges do not count towards a part of Level 2': sketch('a-v a-w v=c w=d w=e w=f c=d a c/2', {
    steps: ['overload d, overload e, overload f'],
  }),
  'a border whose only Level 2 neighbour in a topology is overloaded leaves it to the other': sketch(
    'v-w/t v=m/t m=w/t w=c/t v=w v c/2',
    { ...BY_DSCP, steps: ['overload m'] },
  ),
  'two borders do not hand a frame back and forth': sketch(
    'p-a a-b b-d d-q y-p/y v-u-p/y c=v p=v q=p u=c y/y y/ya v/y q u/y',
    { rbridges: single({ p: 50, q: 3, u: 4, v: 30 }), steps: ['cut y-p/y y'], seed: 142 },
  ),
  'two overloaded RBridges do not leave a LAN to each other': sketch('a-m m-z a-z/a m', {
    steps: ['overload a, overload z', 'unload z', 'overload z, unload a'],
  }),
  'an overloaded DRB leaves a LAN to an RBridge with its own nickname': sketch('a-b a-z/a b', {
    rbridges: { a: { nickname: 3 }, z: { nickname: 3 } },
    steps: ['overload z'],
  }),
  'an overloaded DRB leaves a fine-grained label on an access LAN to another': sketch('a-b z-w a-z/a b', {
    labels: [1, FGL],
    steps: ['overload z'],
  }),
  'a border that stands down has its stations in the area that is not overloaded': sketch(
    'm-v v-w/y v=m m=c w=c v/y c/2',
    { rbridges: single({ v: 2, w: 3 }), steps: ['overload m'] },
  ),
  'a border of two areas beats one that leads only to an overloaded RBridge': sketch('a-v v-w/y v=c w=c a w/y', {
    rbridges: single({ v: 2, w: 3 }),
    steps: ['overload c'],
  }),
  'a border of two areas without Level 2 in a topology leaves both to their other borders': sketch(
    'u-m/t m-w/yt u=w/t m=u u w/y m-z/t z',
    { ...BY_DSCP, rbridges: { m: { 'tree-root-priority': 0xf000 } } },
  ),
  'a nickname settles that a border and leaves of two areas are configured with': sketch('a-u u=v v-z/y a z/y', {
    rbridges: { a: { nickname: 3 }, z: { nickname: 3 }, ...single({ v: 3 }) },
    steps: ['silence s0', 'silence s0', 'silence s0'],
  }),
  'Level 2 keeps a station behind a different border in each topology': sketch(
    'a-w/t a-v v-u/y c=v/t c=w/t c=u c/2 a',
    { ...BY_DSCP, rbridges: single({ v: 2, w: 3 }), steps: ['move s1 l7'] },
  ),
  'a border does not attract the blocks of an area in which it lacks the topology': sketch(
    'a-u/t u-w w-b/yt u=c/t w=c/t a b/y c/2',
    BY_DSCP,
  ),
  'a border that has stood down floods for no overloaded neighbour in Level 2': sketch(
    'v-w v=m/t m=u/t w=u/t u-b/y m/2 b/y',
    { ...BY_DSCP, steps: ['overload m'] },
  ),
  'leaves forget the stations of an area that has lost a border': sketch('b-v/y b-w/y v=c w=c c=u u-a u=v/s a b/y', {
    rbridges: single({ u: 2, v: 20, w: 30 }),
    ends: { 'u=v/s': { v: { 'drb-priority': 100 } } },
    labels: [1, 20, 21],
    steps: ['kill v, silence s0, silence s1, silence s2'],
  }),
  'an overloaded RBridge whose LSPs are slow flushes the stations of the LAN that it leaves': sketch('a-m m-z/s a z', {
    rbridges: { z: { quirks: ['slow-lsps'] } },
    steps: ['silence s0, overload z'],
  }),
  'rules that differ from those of another level are warned of': sketch('a-v v=c/t c=w/n a w/2', BY_VLAN),
  'borders that get no E-L1FS from each other stay with the larger part of Level 2': sketch(
    'v-a a-w v=c c=d w=e w=f w=g a d/2',
    { rbridges: { a: LEGACY }, steps: ['overload e, overload f'] },
  ),
  'a border that briefly loses its area still flushes for a dead leaf': sketch('z-w-u/ys u/2 v=u=w/s u', {
    rbridges: single({ u: 0xf105 }),
    ends: { 'v=u=w/s': { v: { 'drb-priority': 100 } } },
    labels: [1, 10],
    steps: ['silence s0, kill z'],
  }),
  'a border whose neighbours in a topology are overloaded leaves the area to the other': sketch(
    'm-v/t v-a a-w/t v=w/t c=v/t a c/2 v m',
    { ...BY_DSCP, steps: ['overload m'] },
  ),
  'a border of two areas without Level 2 in a topology is not their DBRB there': sketch(
    'u-z/t z-w/yt u=c/t w=c/t z=c u w/y c/2 z z/y',
    BY_DSCP,
  ),
  'nor is it in single-nickname areas': sketch('u-z/t z-w/yt u=c/t w=c/t z=c u w/y c/2 z z/y', {
    ...BY_DSCP,
    rbridges: single({ z: 2, u: 3, w: 4 }),
    labels: [1, 30],
    local: { label: 30, areas: ['x', 'y'] },
  }),
  'a port whose reports would be in a topology that it lacks is not pruned': sketch('a-b/s b-c/t a', {
    ...BY_VLAN,
    ends: { 'a-b/s': { a: { trunk: true } } },
    roles: { s1: 'listener', s3: 'querier' },
  }),
  'two borders in one part of Level 2 do not take turns to stand down': sketch(
    'u-v/y v-w/y u-x v=x u=v w=c c=x w/y x',
    { rbridges: single({ u: 3, v: 5, w: 20, x: 50 }), steps: ['cut c=x c'] },
  ),
  'an overloaded RBridge that alone joins two borders in a topology floods to both': sketch(
    'm-v/t m-w/t v-w v=w/t m v w',
    { ...BY_DSCP, steps: ['overload m'] },
  ),
  'a tree that must take a parallel link with a VLAN-only RBridge is warned of': sketch('a-b a-b-z a b', {
    rbridges: { z: { quirks: ['vlan-only', 'always-bypass'] } },
    labels: [1, FGL],
  }),
  'an RBridge that boots before it is missed flushes what was behind it': sketch('a-m m-z m-z/s z a', {
    rbridges: { z: { nickname: 4 }, a: { 'spf-backoff': { initial: '2s', short: '2s', long: '2s' } } },
    steps: ['overload z', 'unload z', 'silence s0, boot z, cut m-z/s z'],
  }),
  'an RBridge that boots takes back what it announced by ESADI': sketch('a-m-z/s a m z', {
    all: { 'esadi-vlans': [1, 10] },
    ends: { 'a-m-z/s': { m: { 'drb-priority': 100, trunk: true } } },
    labels: [1, 10],
    steps: ['silence s0, silence s1, boot a'],
  }),
  "a border's flush in Level 2 crosses a link in both levels": sketch('x-a/a x-v x=v v~w w=c a-w c/2 x', {
    steps: ['silence s0, cut x-a/a x'],
  }),
  'a border of two areas judges its part of Level 2 alike before and after it stands down': sketch(
    'a-u u-v/y u=m m=v v=c a c/2',
    { rbridges: { m: { nickname: 0xff00 }, c: { nickname: 0xf001 }, v: { nickname: 0xf002 } }, steps: ['overload m'] },
  ),
  'an overloaded border on a link in both levels keeps its local labels in the area': sketch('v~w v=c/t w=c v w c/2', {
    ...BY_DSCP,
    labels: [30],
    local: { label: 30, areas: ['x'] },
    rbridges: { w: { 'tree-root-priority': 0xf000 } },
    steps: ['overload v'],
  }),
  'a border that stands down does not count its nickname for local labels as another RBridge': sketch(
    'a-v v-w/y w=c v=c a w/y c/2',
    {
      steps: ['cut v=c v'],
      rbridges: { c: { nickname: 0xf001 }, w: { nickname: 0xf002 }, v: { nickname: 0xf003 } },
      labels: [1, 30],
      local: { label: 30, areas: ['x', 'y'] },
    },
  ),
  'an overloaded RBridge takes floods from one part, though a leaf hides the border of the other': sketch(
    'v-a a-m m-w v=w a m',
    {
      rbridges: { a: LEGACY, ...single({ v: 2, w: 3 }) },
      steps: ['overload m'],
    },
  ),
  'an overloaded RBridge stays with the part whose leaf knows no blocks': sketch('v-a a-m m-w v=w a m w', {
    rbridges: { a: LEGACY },
    steps: ['overload m'],
  }),
  'two leaves that know no blocks are warned of when overload parts them': sketch('v-a a-m m-b b-w v=w a b v/2', {
    rbridges: { a: LEGACY, b: LEGACY },
    steps: ['overload m'],
  }),
  'a station is followed between two borders that have a topology in Level 2 only': sketch('v-w v=c/t w=c/t v w c/2', {
    ...BY_DSCP,
    rbridges: single({ v: 2, w: 3 }),
    steps: ['move s0 l4', 'move s0 l3'],
  }),
  "an overloaded RBridge gives up the other part's nickname when its border is hidden": sketch('v-a a-m m-w v=w m w', {
    rbridges: { a: LEGACY, ...single({ v: 2 }) },
    steps: ['overload m'],
  }),
  'overload does not reconnect an area whose only border has stood down': sketch('m-v v-w/y w=c m w/y c/2', {
    steps: ['overload m'],
  }),
  "borders in two pieces of a topology do not pass on each other's floods": sketch(
    'u-v/t u-w/yt u-z/yt u=z/t v=w/t u=v v w/y',
    {
      ...BY_DSCP,
      rbridges: single({ w: 2, u: 3, v: 4, z: 5 }),
    },
  ),
  "a query in one of a border's areas does not prune its ports in the other": sketch(
    'a-u a-v u=v v-w/yt u=w/t v=w/t a v/y w/y',
    {
      ...BY_VLAN,
      rbridges: single({ u: 2, v: 3 }),
      roles: { s1: 'querier', s3: 'listener' },
      ends: { 'u=w/t': { u: { labelling: undefined }, w: { labelling: undefined } } },
    },
  ),
};
