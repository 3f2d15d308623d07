import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { Campus } from '../../src/routing/campus.ts';
import { calculateTable } from '../../src/routing/table.ts';
import { runToEnd } from '../../src/runtime/steps.ts';
import { emptyLinkState } from '../../src/wire/link-state.ts';

const calculateWhole = (...args) => runToEnd(calculateTable(...args));

const FGL_SAFE = 0x40000000;
const EXTENDED_HOPS = 0x00020000;
const system = (number) => `0000.0000.${number.toString(16).padStart(4, '0')}`;
const id = (number) => `${system(number)}.00`;

/** RBridge n has nickname n. A link is [from, to, cost, cost back]. */
function calculate(self, links, says = {}) {
  const edges = links.flatMap(([from, to, cost = 10, back = cost]) => [
    [from, to, cost],
    [to, from, back],
  ]);
  const stateOf = (node) => {
    const { rootPriority = 0x8000, counts, ...rest } = { ...says.all, ...says[node] };
    const neighbors = edges.filter(([from]) => from === node).map(([, to, cost]) => ({ id: id(to), cost }));
    return {
      ...emptyLinkState(),
      version: FGL_SAFE + EXTENDED_HOPS,
      nicknames: [{ nickname: node, priority: 64, rootPriority }],
      treeCounts: { compute: 1, maximum: 16, use: 0, ...counts },
      neighbors,
      ...rest,
    };
  };
  const campus = new Campus(
    new Map([...new Set(edges.map(([from]) => from))].map((node) => [id(node), stateOf(node)])),
    id(self),
  );
  const localLinks = edges
    .filter(([from]) => from === self)
    .map(([, to, cost], port) => ({
      port,
      cost,
      mac: String(to),
      system: system(to),
      via: id(to),
      link: String(port),
      preference: String(port),
    }));
  const { table, trees } = calculateWhole(campus, {
    nickname: self,
    links: localLinks,
    stations: { receivers: [], labels: [] },
    treeChoice: 'per-flow',
  });
  const numberOf = (node) => Number.parseInt(campus.graph.id(node)?.slice(10, 14), 16);
  return {
    campus,
    table,
    roots: trees.map(({ root }) => root.nickname),
    parents: (node) => trees.map(({ parent }) => numberOf(parent[campus.graph.nodeOf(id(node))])),
  };
}

const chain = (length) => Array.from({ length: length - 1 }, (_, index) => [index + 1, index + 2]);
const listing = (...roots) => roots.map((root, index) => ({ number: index + 1, root }));

describe('choosing roots (RFC 6325 4.5)', () => {
  test("listed roots come first and the rest by priority, as in the RFC's example", () => {
    const [y, a, c, b, x] = [1, 2, 3, 4, 5];
    const says = {
      [y]: { rootPriority: 50, counts: { compute: 4 }, treeRoots: listing(x, y) },
      [a]: { rootPriority: 40 },
      [c]: { rootPriority: 30 },
      [b]: { rootPriority: 20 },
      [x]: { rootPriority: 10 },
    };
    expect(calculate(1, chain(5), says).roots).toEqual([x, y, a, c]);
  });

  test.for([
    ['the highest system ID breaks a tie', {}, [4]],
    [
      'the least able RBridge limits the count',
      { 4: { counts: { compute: 3 } }, 1: { counts: { maximum: 2 } } },
      [4, 3],
    ],
    ['a count of zero means one', { all: { counts: { compute: 0, maximum: 0 } } }, [4]],
    ['priority zero is passed over', { all: { rootPriority: 0, counts: { compute: 3 } }, 2: { rootPriority: 1 } }, [2]],
    ['there is one tree even if all have priority zero', { all: { rootPriority: 0, counts: { compute: 3 } } }, [4]],
    ['an overloaded RBridge is no root (RFC 7780 2.2)', { 4: { overload: true } }, [3]],
    ['nor is one behind it (RFC 7780 2.2)', { 3: { overload: true } }, [2]],
    ['a tree is added if no root is FGL-safe (RFC 7172 4.5)', { 4: { version: 0 } }, [4, 3]],
  ])('%s', ([, says, roots]) => {
    expect(calculate(1, chain(4), says).roots).toEqual(roots);
  });

  test('fine-grained labels take the added tree, and VLANs the one that everyone knows (RFC 7172 5.1 C)', () => {
    const { fglTrees, vlanTrees } = calculate(1, chain(4), { 4: { version: 0 } }).table;
    expect([fglTrees, vlanTrees]).toMatchObject([[{ root: 3 }], [{ root: 4 }]]);
  });
});

describe('the additional tree for fine-grained labels (RFC 7172 4.5)', () => {
  // 4 has the highest priority, and lists only the VLAN-only 1 as a root. Everyone uses one tree.
  const says = { all: { counts: { use: 1 } }, 4: { treeRoots: listing(1) }, 1: { version: 0 } };

  test('takes no place among the trees that a VLAN-only RBridge uses', () => {
    const { table, roots } = calculate(2, chain(4), says);
    expect([roots, roots.map((root) => [...table.trees.get(root).rpf.keys()].sort())]).toEqual([
      [1, 4],
      [
        [1, 3, 4],
        [3, 4],
      ],
    ]);
  });

  test('leaves an FGL-safe RBridge the tree that VLAN-only ones expect it on', () => {
    const { vlanTrees, fglTrees } = calculate(2, chain(4), says).table;
    expect([vlanTrees, fglTrees]).toMatchObject([[{ root: 1 }], [{ root: 4 }]]);
  });
});

describe('a nickname that one RBridge lists twice, as in its LSP and in E-L1FS (RFC 7780 8.1.2)', () => {
  const record = (priority, rootPriority) => ({ nickname: 4, priority, rootPriority });

  test('takes the place of one root', () => {
    const nicknames = [record(64, 0x9000), record(64, 0x9000)];
    expect(calculate(1, chain(4), { 4: { nicknames, counts: { compute: 2 } } }).roots).toEqual([4, 3]);
  });

  test('is one claim, with the higher of each priority', () => {
    const { campus, roots } = calculate(1, chain(4), { 4: { nicknames: [record(65, 1), record(64, 0x9000)] } });
    expect([campus.claims.filter(({ nickname }) => nickname === 4), roots]).toMatchObject([[record(65, 0x9000)], [4]]);
  });
});

describe('building trees', () => {
  test('tree j takes parent (j - 1) mod p (RFC 7780 3.4)', () => {
    const links = [2, 3, 4].flatMap((middle) => [
      [9, middle],
      [middle, 1],
    ]);
    const nicknames = [11, 12, 13, 14].map((nickname) => ({ nickname, priority: 64, rootPriority: 0x9000 }));
    expect(calculate(1, links, { 9: { nicknames, counts: { compute: 4 } } }).parents(1)).toEqual([2, 3, 4, 2]);
  });

  test('costs run away from the root (RFC 7780 3.5)', () => {
    expect(
      calculate(1, [
        [9, 2, 1, 100],
        [2, 1, 1, 100],
        [9, 3, 5, 1],
        [3, 1, 5, 1],
      ]).parents(1),
    ).toEqual([2]);
  });

  test('an overloaded RBridge is only a leaf (RFC 7780 2.2)', () => {
    const { parents } = calculate(
      1,
      [
        [9, 2, 1],
        [2, 1, 1],
        [9, 3],
        [3, 1],
      ],
      { 2: { overload: true } },
    );
    expect([parents(1), parents(2)]).toEqual([[3], [9]]);
  });

  test('parents equal a naive calculation on random graphs with unequal costs', () => {
    const random = seededRandom(5);
    const below = (limit) => Math.floor(random() * limit);
    for (let round = 0; round < 50; round++) {
      const nodes = Array.from({ length: 25 }, (_, index) => index + 1);
      const links = nodes
        .slice(1)
        .flatMap((node) => [0, 1].map(() => [node, 1 + below(node - 1), 1 + below(3), 1 + below(3)]));
      const edges = links.flatMap(([from, to, cost, back]) => [
        [from, to, cost],
        [to, from, back],
      ]);
      const { roots, parents } = calculate(1, links, { 25: { counts: { compute: 3 } } });
      expect(roots).toEqual([25, 24, 23]);
      for (const [index, root] of roots.entries()) {
        const cost = { [root]: 0 };
        for (const _ of nodes)
          for (const [from, to, each] of edges)
            if (from in cost && !(cost[to] <= cost[from] + each)) cost[to] = cost[from] + each;
        for (const node of nodes.filter((each) => each !== root)) {
          const possible = nodes.filter((other) =>
            edges.some(([from, to, each]) => from === other && to === node && cost[from] + each === cost[to]),
          );
          expect(parents(node)[index]).toBe(possible[index % possible.length]);
        }
      }
    }
  });
});

describe('RPF entries', () => {
  const treesOf = (says, ingress) =>
    [...calculate(1, chain(4), { 4: { counts: { compute: 3 } }, 2: says }).table.trees]
      .filter(([, { rpf }]) => rpf.has(ingress))
      .map(([root]) => root);

  test.for([
    ['zero means every tree', { counts: { use: 0 } }, [4, 3, 2]],
    ['a count means those of highest priority', { counts: { use: 2 } }, [4, 3]],
    [
      'listed trees come first, and unknown ones are ignored',
      { counts: { use: 2 }, treesUsed: listing(77, 2) },
      [4, 2],
    ],
    ['a count above the number of trees means them all (RFC 7780 3.1)', { counts: { use: 9 } }, [4, 3, 2]],
  ])('trees used: %s', ([, says, roots]) => {
    expect(treesOf(says, 2)).toEqual(roots);
  });

  test('only nicknames flagged as ingress get entries (RFC 7780 8.4)', () => {
    const nicknames = [20, 21].map((nickname) => ({ nickname, priority: 64, rootPriority: 0 }));
    expect(treesOf({ nicknames }, 20)).toEqual([4, 3, 1]);
    expect(treesOf({ nicknames, nickFlags: [{ nickname: 21, ingress: true }] }, 20)).toEqual([]);
    expect(treesOf({ nicknames, nickFlags: [{ nickname: 99, ingress: true }] }, 20)).toEqual([4, 3, 1]);
  });
});

describe('routes', () => {
  test('there are at most 16 next hops', () => {
    const links = Array.from({ length: 20 }, (_, index) => [
      [1, index + 2],
      [index + 2, 99],
    ]).flat();
    expect(calculate(1, links).table.routes.get(99).hops).toHaveLength(16);
  });

  test('a link that only one end reports is not used', () => {
    expect([...calculate(1, chain(3), { 3: { neighbors: [] } }).table.routes.keys()]).toEqual([1, 2]);
  });

  test('a link of cost 2^24 - 1 leaves an RBridge data unreachable, but its nickname taken (RFC 7780 2.1)', () => {
    const { table, campus } = calculate(1, [
      [1, 2],
      [2, 3, 2 ** 24 - 1, 10],
    ]);
    expect([table.routes.has(3), campus.holders.has(3)]).toEqual([false, true]);
  });

  test('hop counts pass 63 only where every RBridge extends them (RFC 7780 10.2.1.2)', () => {
    const counts = (length, says) => {
      const { table } = calculate(1, chain(length), says);
      return [table.routes.get(64).hopCount, table.routes.get(length).hopCount, table.vlanTrees[0].hopCount];
    };
    expect(counts(100)).toEqual([63, 107, 107]);
    expect(counts(100, { 50: { version: FGL_SAFE } })).toEqual([63, 0, 63]);
    expect(counts(600)).toEqual([63, 0, 511]);
  });
});
