/** The labs that come with rbridge. Each is what a lab file would hold. */
import { existsSync } from 'node:fs';
import { parse } from 'node:path';
import { suggest } from '../rbridge/config/document.ts';
import { type Plan, readPlan } from './plan.ts';

export interface Shape {
  readonly size: number;
  readonly spines: number;
}

const numbered = (prefix: string, count: number): string[] =>
  Array.from({ length: count }, (_, index) => `${prefix}${index + 1}`);

/** The first RBridges get a host each, h1 and up. */
function campus(names: string[], hostCount: number, links: unknown[], settings: Record<string, object> = {}): object {
  const hosts = numbered('h', hostCount);
  return {
    rbridges: Object.fromEntries(names.map((name) => [name, settings[name] ?? {}])),
    hosts,
    links: [...links, ...hosts.map((host, index) => [names[index], host])],
  };
}

const pairs = (text: string): string[][] => text.split(' ').map((pair) => pair.split('-'));

export const BUILT_IN: Record<string, { description: string; make(shape: Shape): object }> = {
  ring: {
    description: 'RBridges in a ring, each with a host',
    make: ({ size }) => {
      const names = numbered('rb', size);
      return campus(
        names,
        size,
        names.map((name, index) => [name, names[(index + 1) % size]]),
      );
    },
  },
  'leaf-spine': {
    description: 'every leaf linked to every spine, with a host on each leaf and a tree on each spine',
    make: (shape) => {
      const [leaves, spines] = [numbered('leaf', shape.size), numbered('spine', shape.spines)];
      const roots = spines.map((spine) => [spine, { 'tree-root-priority': 0x9000, trees: shape.spines }]);
      const spreading = leaves.map((leaf) => [leaf, { 'tree-choice': 'per-flow' }]);
      return campus(
        [...leaves, ...spines],
        shape.size,
        leaves.flatMap((leaf) => spines.map((spine) => [leaf, spine])),
        Object.fromEntries([...roots, ...spreading]),
      );
    },
  },
  'rfc7780-overload': {
    description: 'RFC 7780 2.4.2: rb2 is in overload, and a neighbour floods for it',
    make: () => {
      const names = numbered('rb', 9);
      // Links that are not on the tree in the RFC's figure get a high cost, to keep them off it.
      const extra: Record<string, object> = {
        rb1: { ports: { rb9: { cost: 10_000 } } },
        rb9: { ports: { rb1: { cost: 10_000 } } },
        rb2: { overload: true },
        rb4: { 'tree-root-priority': 0x9000 },
      };
      const settings = Object.fromEntries(names.map((name, index) => [name, { nickname: index + 1, ...extra[name] }]));
      const links = [
        ...pairs('rb7-rb5 rb5-rb3 rb3-rb1 rb5-rb2 rb2-rb8 rb8-rb6 rb6-rb4 rb4-rb9 rb9-rb1'),
        { name: 'lan', between: ['rb2', 'rb3', 'rb4'] },
      ];
      return campus(names, 9, links, settings);
    },
  },
  'rfc7780-rpf': {
    description: "RFC 7780 3.6.1: a's link to the LAN of c, d and e replaces b-c in the tree",
    make: () => {
      const names = [...'abcdef'];
      const settings = Object.fromEntries(
        names.map((name) => [
          name,
          { nickname: Number.parseInt(name, 16), ...(name === 'f' && { 'tree-root-priority': 0x9000 }) },
        ]),
      );
      return campus(names, 6, [...pairs('f-a a-b b-c'), { name: 'lan', between: ['a', 'c', 'd', 'e'] }], settings);
    },
  },
  topologies: {
    description: 'VLAN 70 (h1, h2) keeps to the long way round a square, and VLAN 1 (h3, h4) takes the short one',
    make: () => {
      const topologies = [{ id: 7, vlans: 70 }];
      const link = (label: string): object => ({ topologies: 7, 'topology-label': label });
      return {
        rbridges: {
          a: { topologies, ports: { b: link('required'), h1: { untagged: 70 } } },
          b: { topologies, ports: { a: link('required'), c: link('capable') } },
          c: { topologies, ports: { b: link('capable'), d: link('none') } },
          d: { topologies, ports: { c: link('none'), h2: { untagged: 70 } } },
        },
        hosts: numbered('h', 4),
        links: pairs('a-d a-b b-c c-d a-h1 d-h2 a-h3 d-h4'),
      };
    },
  },
  rfc8397: {
    description: 'RFC 8397 figure 1: two unique-nickname areas',
    make: () => multilevelFigure([], (nickname) => ({ nickname }), { rb3: { 'tree-root-priority': 0x9000 } }),
  },
  rfc9183: {
    description: 'RFC 9183 figure 1: two single-nickname areas, with two borders each',
    // The figure's walk-through leaves out the optional replacements of section 4.
    make: () =>
      multilevelFigure(
        ['rz-rb20', 'rb20=rb', 're=rb30', 'rb30-rk'],
        (nickname) => ({ 'border-nickname': nickname, 'border-balancing': 'none' }),
        {
          rz: { ports: { rb20: { cost: 3000 } } },
          rk: { ports: { rb30: { cost: 3000 } } },
          rc: { nickname: 39, 'tree-root-priority': 0xa000 },
          rb30: { 'tree-root-priority': 0x9000 },
        },
      ),
  },
};

/** Both RFCs draw the same line of RBridges from S to D. In `more`, as in that line, `=` is a Level 2 link. */
function multilevelFigure(more: string[], border: (nickname: number) => object, extra: Record<string, object>): object {
  const wiring = [
    'rb27-rx',
    'rx-rz',
    'rz-rb2',
    'rb2=rb',
    'rb=rc',
    'rc=rd',
    'rd=re',
    're=rb3',
    'rb3-rk',
    'rk-rb44',
    ...more,
  ];
  const links = wiring.map((link) => link.split(/[-=]/));
  const settingsOf = (name: string): object => {
    const level2 = wiring
      .filter((link) => link.includes('='))
      .map((link) => link.split('='))
      .filter((ends) => ends.includes(name))
      .flat()
      .filter((other) => other !== name);
    const nickname = Number(name.slice(2));
    const ports = Object.fromEntries(level2.map((port) => [port, { level: 2 }]));
    return { ports, ...(nickname > 0 && (level2.length > 0 ? border(nickname) : { nickname })), ...extra[name] };
  };
  return {
    rbridges: Object.fromEntries([...new Set(links.flat())].map((name) => [name, settingsOf(name)])),
    hosts: ['s', 'd'],
    links: [...links, ['rb27', 's'], ['rb44', 'd']],
  };
}

export function planOf(name: string, lab: object): Plan {
  return readPlan(name, name, Buffer.from(JSON.stringify(lab)));
}

/** `which` is a built-in lab's name, or a path. */
export function findPlan(which: string, options: Shape & { name?: string }, read: (path: string) => Buffer): Plan {
  const builtIn = Object.hasOwn(BUILT_IN, which) ? BUILT_IN[which] : undefined;
  if (!builtIn && !/[./]/.test(which) && !existsSync(which))
    throw new Error(`"${which}" is neither a file nor a built-in lab; ${suggest(which, Object.keys(BUILT_IN))}`);
  const name =
    options.name ??
    (parse(which)
      .name.replace(/[^\w-]+/g, '-')
      .slice(0, 32) ||
      'lab');
  if (!/^[\w-]{1,32}$/.test(name))
    throw new Error(`"${name}": expected a lab name of up to 32 letters, digits, dashes and underscores`);
  return builtIn ? planOf(name, builtIn.make(options)) : readPlan(name, which, read(which));
}
