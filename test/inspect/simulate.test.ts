import { describe, expect, test } from 'vitest';
import { CampusGraph } from '../../src/inspect/campus/campus-graph.ts';
import { findRBridge } from '../../src/inspect/campus/lookup.ts';
import { PathFinder } from '../../src/inspect/campus/paths.ts';
import { treesOf } from '../../src/inspect/campus/trees.ts';
import { nameOf } from '../../src/inspect/campus/view.ts';
import { simulate } from '../../src/inspect/simulate/report.ts';
import { seededRandom } from '../../src/lab/virtual-clock.ts';
import { treeRows } from '../../src/rbridge/views/routing.ts';
import { builtIn, converged, labOf, nicknameOf, rb, settle } from '../support/campus.ts';
import { naiveCosts } from '../support/model.ts';
import { checkMultilevel, randomMultilevelLab } from '../support/multilevel.ts';
import { dice, randomLab } from '../support/random-campus.ts';
import { walkFlood } from '../support/walk.ts';
import { cli, labSource, sourceAt } from './support.ts';

const seeds = (count) => Array.from({ length: Number(process.env.SEEDS ?? count) }, (_, index) => index + 1);
const ask = (source, question = {}) => simulate(source, { links: [], nodes: [], limit: Infinity, ...question });
const points = ({ singlePointsOfFailure }) =>
  singlePointsOfFailure.map(({ kind, name, cutOff }) => `${kind} ${name}: ${cutOff.join(' ')}`).sort();
const pairsOf = (names) => names.flatMap((from) => names.flatMap((to) => (from === to ? [] : [[from, to]])));

describe.each(seeds(2))('random campus %i', (seed) => {
  const random = seededRandom(seed);
  const lab = randomLab(random, 7);
  const { pick } = dice(random);
  const names = Object.keys(lab.rbridges);
  if (seed % 2 === 0) lab.rbridges[pick(names)].overload = true;

  test("losing an RBridge changes costs as Floyd and Warshall's do, and trees as the daemons' do", () => {
    const sim = converged(lab);
    const [gone, ...left] = names.toSorted(() => random() - 0.5);
    const reports = [labSource(lab), sourceAt(sim, left[0])].map((source) => ask(source, { nodes: [gone] }));
    const branches = () =>
      new Map(
        left
          .filter((name) => !rb(sim, name).overload)
          .flatMap((name) => treeRows(rb(sim, name)))
          .map(({ root, links }) => [root, links.filter(({ child }) => names.includes(child)).length]),
      );
    const [before, rootsBefore] = [naiveCosts(sim), branches()];
    sim.stop(gone);
    const [after, rootsAfter] = [naiveCosts(settle(sim)), branches()];
    const grown = [...rootsAfter].filter(([root, size]) => size > 0 && !rootsBefore.has(root)).map(([root]) => root);
    for (const { paths, trees } of reports) {
      expect(
        paths.changes
          .filter(({ change }) => change !== 'fewer')
          .map((each) => `${each.from} ${each.to} ${each.before.cost} ${each.after?.cost ?? Infinity}`)
          .sort(),
      ).toEqual(
        pairsOf(left)
          .filter(([from, to]) => before[from][to] !== after[from][to])
          .map(([from, to]) => `${from} ${to} ${before[from][to]} ${after[from][to]}`)
          .sort(),
      );
      expect(trees.flatMap(({ change, nickname }) => (change === 'new' ? nickname : [])).sort()).toEqual(grown.sort());
    }
  });

  test('the single points of failure are the RBridges and cables without which some cost is infinite', () => {
    const sim = converged(lab);
    const reachable = (among) => {
      const costs = naiveCosts(sim);
      return pairsOf(among).filter(([from, to]) => costs[from][to] < Infinity).length;
    };
    const vital = names.filter((name) => {
      const [others, node] = [names.filter((other) => other !== name), sim.node(name)];
      const [before, { rbridge }] = [reachable(others), node];
      node.rbridge = undefined;
      const after = reachable(others);
      node.rbridge = rbridge;
      return after < before;
    });
    const whole = reachable(names);
    const cables = sim.plan.links.filter(({ hub, ends }) => {
      sim.setPlugged(ends[0], false);
      const after = reachable(names);
      sim.setPlugged(ends[0], true);
      return !hub && after < whole;
    });
    const found = ask(labSource(lab)).singlePointsOfFailure;
    const named = (wanted) => found.filter(({ kind }) => kind === wanted).map(({ name }) => name);
    const cabled = (name) =>
      sim.plan.links.some(
        ({ hub, ends }) =>
          !hub &&
          ends
            .map(({ node }) => node)
            .sort()
            .join() === name,
      );
    expect(named('rbridge').sort()).toEqual(vital);
    expect(named('link').filter(cabled).sort()).toEqual(
      cables
        .map(({ ends }) =>
          ends
            .map(({ node }) => node)
            .sort()
            .join(),
        )
        .sort(),
    );
  });
});

test.each(seeds(1))(
  'random multilevel campus %i has the trees and reach of its daemons, before and after a failure',
  (seed) => {
    const random = seededRandom(seed);
    const lab = randomMultilevelLab(random);
    const [sim, source] = [converged(lab), labSource(lab)];
    const name = (id) => nameOf(source.view, id);
    const shape = (nickname, links) =>
      `${nickname} ${links.map((ends) => ends.map((end) => (end in lab.rbridges ? end : 'lan'))).sort()}`;
    const theirs = [...sim.nodes.values()]
      .flatMap(({ rbridge }) => treeRows(rbridge))
      .filter(({ links }) => links.length > 0);
    expect(
      new Set(
        treesOf(new CampusGraph(source.view, 0)).map(({ nickname, links }) =>
          shape(
            nickname,
            links.map((ends) => ends.map(name)),
          ),
        ),
      ),
    ).toEqual(
      new Set(
        theirs.map(({ root, links }) =>
          shape(
            root,
            links.map(({ parent, child }) => [parent, child]),
          ),
        ),
      ),
    );

    const weak = ask(source).singlePointsOfFailure.filter(({ kind }) => kind === 'rbridge');
    const gone = dice(random).pick(weak)?.name ?? 'xb0';
    const report = ask(source, { nodes: [gone] });
    sim.stop(gone);
    // Where an area has borders in several pieces of Level 2, timing decides which it keeps.
    if (checkMultilevel(settle(sim)))
      expect(report.cutOff.flatMap(({ rbridges }) => rbridges).sort()).toEqual(
        weak.find((each) => each.name === gone)?.cutOff.sort() ?? [],
      );
    const left = Object.keys(lab.rbridges).filter((each) => each !== gone);
    const heard = new Map(left.map((from) => [from, walkFlood(sim, `h${from}`).hosts]));
    expect(
      report.paths.changes.flatMap(({ change, from, to }) => (change === 'lost' ? `${from} ${to}` : [])).sort(),
    ).toEqual(
      pairsOf(left)
        .flatMap(([from, to]) => (heard.get(from).includes(`h${to}`) ? [] : `${from} ${to}`))
        .sort(),
    );
  },
);

test("a path across unique-nickname areas has the next hops of the daemons' tables", () => {
  const lab = labOf('a-b a-c b-c b=m c=m m=x m=y x-z y-z x-y', {
    a: { ports: { c: { cost: 1500 } } },
    c: { ports: { m: { cost: 9000 } } },
  });
  const [sim, { view }] = [converged(lab), labSource(lab)];
  const finder = new PathFinder(new CampusGraph(view, 0));
  const between = (from, to) => finder.between(findRBridge(view, from), findRBridge(view, to));
  for (const [from, to] of pairsOf([...sim.nodes.keys()])) {
    const { hops } = sim.node(from).tables[0].routes.get(nicknameOf(sim, to));
    expect(between(from, to).nextHops().toSorted(), `${from} to ${to}`).toEqual(
      hops.map(({ system }) => `${system}.00`).sort(),
    );
  }
  // The nearest border is not the best one.
  expect(between('a', 'z')).toMatchObject({ cost: 1500 + 9000 + 2000 + 2000, count: 2 });
});

test('a lab tells parallel links apart, and a live database says that it cannot', () => {
  const lab = labOf('a-b a-b b+c+d');
  const lan = (name) => [
    `lan ${name}: c d`,
    `link b,${name}: c d`,
    `link c,${name}: c`,
    `link d,${name}: d`,
    'rbridge b: a',
  ];
  expect(points(ask(labSource(lab)))).toEqual(lan('lan1'));
  const one = ask(labSource(lab), { links: ['b:a-2'] });
  expect([one.removed.links, one.cutOff, one.paths.changes]).toEqual([['a:b-2'], [], []]);
  expect(points(one)).toContain('link a:b: a');
  expect(ask(labSource(lab), { links: ['b,a'] }).cutOff).toEqual([{ topology: 0, rbridges: ['a'] }]);
  expect(ask(labSource(lab), { nodes: ['lan1'] }).cutOff.map(({ rbridges }) => rbridges)).toEqual([['c'], ['d']]);

  const live = ask(sourceAt(converged(lab), 'a'));
  expect(points(live)).toEqual([...lan('d.01'), 'link a,b: a'].sort());
  expect(live.notes.join()).toMatch(/parallel links as one/);
});

test('a cut in one topology loses its paths there, and only lengthens them in topology zero', () => {
  const lab = builtIn('topologies');
  for (const source of [labSource(lab), sourceAt(converged(lab), 'b')]) {
    const { cutOff, paths, trees } = ask(source, { links: ['c,d'], from: 'c', to: 'd' });
    expect(cutOff).toEqual([{ topology: 7, rbridges: ['d'] }]);
    expect(paths.changes).toMatchObject([
      { topology: 0, change: 'costlier', before: { cost: 2000 }, after: { cost: 6000, nextHops: ['b'] } },
      { topology: 7, change: 'lost', after: null },
    ]);
    expect(trees).toMatchObject([
      { topology: 0, root: 'd', linksLost: [{ parent: 'd', child: 'c' }], linksGained: [{ parent: 'b', child: 'c' }] },
      { topology: 7, root: 'd', change: 'gone' },
      { topology: 7, root: 'c', change: 'new' },
    ]);
  }
});

test.each(['rfc8397', 'rfc9183'])(
  'a live database in %s names what it cannot see, and counts it when it is cut off',
  (name) => {
    const sim = converged(builtIn(name));
    const far = `the area behind ${name === 'rfc9183' ? 'rb3 and rb30' : 'rb3'}`;
    const border = ask(sourceAt(sim, 'rb2'), { links: ['rd,re'] });
    expect(border.notes.join()).toContain(`the inside of ${far}.`);
    expect(border.cutOff).toMatchObject([{ rbridges: expect.arrayContaining(['re', 'rb3', far]) }]);

    const leaf = ask(sourceAt(sim, 'rx'), { nodes: ['2'], from: 'rb27', to: '3' });
    expect(leaf.paths.changes).toMatchObject([
      {
        to: 'Level 2 and other areas',
        before: { cost: 6000, partial: true },
        after: name === 'rfc9183' ? { cost: 7000 } : null,
      },
    ]);
  },
);

test("a leaf's database knows that a border which loses the area is still reached through Level 2", () => {
  const live = sourceAt(converged(builtIn('rfc9183')), 'rb27');
  expect(points(ask(live)).filter((point) => /: rb20?$/.test(point))).toEqual([]);
  expect(ask(live, { links: ['rb2,rz'], from: 'rb27', to: 'rb2' })).toMatchObject({
    cutOff: [],
    paths: { changes: [{ change: expect.not.stringMatching('lost') }] },
  });
});

test('a live database keeps a border with the side that it cannot see, in the topologies that it joins', () => {
  const seven = (...ports) => ({ ports: Object.fromEntries(ports.map((port) => [port, { topologies: 7 }])) });
  const sim = converged('m=n m=p m=q p-y q-y y-z', {
    all: { topologies: [{ id: 7 }] },
    m: seven('n', 'p'),
    n: seven('m'),
    p: { ...seven('m', 'y'), 'border-nickname': 2 },
    q: { 'border-nickname': 3 },
    y: seven('p', 'z'),
    z: seven('y'),
  });
  const groups = ask(sourceAt(sim, 'm'), { links: ['m,p'], topology: 7 }).cutOff.map(({ rbridges }) => rbridges);
  expect(groups.map((group) => group.join(', '))).toEqual([
    expect.stringMatching(/^(m, n|p, the area behind p and q)$/),
  ]);
  const { changes } = ask(sourceAt(sim, 'z'), { nodes: ['p'], topology: 7 }).paths;
  expect(new Set(changes.flatMap(({ from, to }) => [from, to]))).toEqual(
    new Set(['y', 'z', 'Level 2 and other areas']),
  );
});

test('what is not there is refused, with what is', () => {
  const source = labSource(
    labOf('a-b b=c c-d', {
      a: { nickname: 9 },
      d: { nickname: 9 },
      b: { 'border-nickname': 2 },
      c: { 'border-nickname': 3 },
    }),
  );
  const refusals = [
    [{ nodes: ['e'] }, 'there is no RBridge "e"; expected one of a, b, c, d'],
    [{ nodes: ['9'] }, '"9" could be a or d'],
    [{ nodes: ['0x77'] }, 'no RBridge has the nickname 0x0077'],
    [{ links: ['a,c'] }, 'no link joins a and c; a has links to b'],
    [{ links: ['a-b'] }, 'expected the two ends of a link'],
    [{ links: ['a:eth0'] }, 'a has no link to an RBridge on a port "eth0"'],
    [{ topology: 4 }, 'there is no topology 4; the campus has 0'],
    [{ nodes: ['a'], from: 'a' }, 'a is removed'],
    [{ from: 'a' }, 'remove a link or an RBridge too'],
  ];
  for (const [question, message] of refusals) expect(() => ask(source, question)).toThrow(message);
});

test('the command reports a ring that is cut, in text', () => {
  const { stdout } = cli(['simulate', '--remove-link', 'rb1,rb2', 'ring', '--limit', '1']);
  expect(stdout).toMatch(/^Nobody is cut off\.\n\nPaths: of 12, 2 cost more, 4 have fewer .* The first 1 follow/m);
  expect(stdout).toMatch(/^rb1 +rb2 +2000 -> 6000 +1 +rb2 -> rb4\n\n/m);
  expect(stdout).toMatch(/^link +rb1,rb4 +rb1$/m);
});
