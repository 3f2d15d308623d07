import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dotOf } from '../../src/inspect/draw/dot.ts';
import { layoutOf } from '../../src/inspect/draw/layout.ts';
import { pictureOf } from '../../src/inspect/draw/picture.ts';
import { svgOf } from '../../src/inspect/draw/svg.ts';
import { builtIn, converged, labOf } from '../support/campus.ts';
import { cli, labSource, sourceAt } from './support.ts';

const render = (picture, engine) => svgOf(dotOf(picture, layoutOf(picture, engine)));
const textsIn = (svg) =>
  [...svg.matchAll(/<text[^>]*>([^<]*)</g)].map(([, text]) => text.replace(/&#160;/g, ' ').trim());

/** The highlighted links, as `a>b` or, without an arrow, `a-b`. */
function lit({ nodes, links }) {
  const name = (id) => nodes.find((node) => node.id === id).name;
  return links
    .filter(({ highlighted }) => highlighted)
    .map(({ ends, towards: [to] }) =>
      to ? `${name(ends.find((end) => end !== to))}>${name(to)}` : ends.map(name).join('-'),
    )
    .sort()
    .join(' ');
}

test("the tree of RFC 7780 2.4.2 is drawn as the RFC's figure has it, by number, name or nickname", async () => {
  const source = labSource(builtIn('rfc7780-overload'));
  for (const tree of ['1', 'rb4', '0x0004'])
    expect(lit(pictureOf(source, { tree }))).toBe(
      'lan>rb2 lan>rb3 rb3>rb1 rb3>rb5 rb4>lan rb4>rb6 rb4>rb9 rb5>rb7 rb6>rb8',
    );
  for (const engine of [undefined, 'dot', 'fdp', 'circo'])
    expect(textsIn(await render(pictureOf(source, {}), engine))).toEqual(
      expect.arrayContaining(['overload', 'lan', '10000', 'Unmarked links cost 2000']),
    );
  expect(() => pictureOf(source, { tree: '2' })).toThrow('there is no tree 2; the trees are 1 (rb4)');
});

test('a path crosses areas by the nearest borders, and a live database shows it as far as it can', async () => {
  const lab = builtIn('rfc9183');
  const picture = pictureOf(labSource(lab), { path: '27,rb44' });
  expect(lit(picture)).toBe('rb27>rx rb2>rb rb30>rk rb3>rk rb>rc rc>rd rd>re re>rb3 re>rb30 rk>rb44 rx>rz rz>rb2');
  expect(picture.nodes.filter(({ border }) => border).map(({ name }) => name)).toEqual(['rb2', 'rb3', 'rb20', 'rb30']);
  expect(textsIn(await render(picture))).toEqual(
    expect.arrayContaining(['area 1', 'area 2', 'Level 2', 'rz→rb20 3000']),
  );

  const live = pictureOf(sourceAt(converged(lab), 'rx'), { path: 'rb27,3' });
  expect(lit(live)).toBe('rb27>rx rb2>Level 2 and other areas rx>rz rz>rb2');
  expect(textsIn(await render(live)).join()).toMatch(/6000 as far as the border.*parallel links show as one/);
});

test('a global tree spans every area', () => {
  const picture = pictureOf(labSource(builtIn('rfc8397')), { tree: 'rb3' });
  expect(lit(picture)).toBe('rb2>rz rb3>re rb3>rk rb>rb2 rc>rb rd>rc re>rd rk>rb44 rx>rb27 rz>rx');
});

test('a topology has its own links, paths and trees', () => {
  const source = labSource(builtIn('topologies'));
  expect(lit(pictureOf(source, { topology: 7 }))).toBe('a-b b-c c-d');
  expect(lit(pictureOf(source, { path: 'a,d' }))).toBe('a>d');
  expect(lit(pictureOf(source, { path: 'a,d', topology: 7 }))).toBe('a>b b>c c>d');
  expect(lit(pictureOf(source, { tree: '1', topology: 7 }))).toBe('b>a c>b d>c');
});

test('RBridges that nothing joins are drawn, and have no path', async () => {
  const source = labSource(labOf('a-b a-b c-h1'));
  expect(textsIn(await render(pictureOf(source, {})))).toEqual(expect.arrayContaining(['a', 'b', 'c', '×2']));
  expect(() => pictureOf(source, { path: 'a,c' })).toThrow('there is no path from a to c');
});

test('names from the wire stay text, and those that are shared are told apart', async () => {
  const sim = converged('a-b b-c c-d', { b: { name: 'twin' }, c: { name: 'twin' } });
  const node = sim.node('d');
  node.config = { ...node.config, name: '"]<script>&lt;\\N\x1b\\' };
  sim.start('d');
  sim.settle();
  expect(textsIn(await render(pictureOf(sourceAt(sim, 'a'), {})))).toEqual(
    expect.arrayContaining(['&quot;]&lt;script&gt;&amp;lt;\\N\\x1b\\', 'twin@0200.0000.0002', 'twin@0200.0000.0003']),
  );
});

test("the README's picture is what its command draws", () => {
  const read = (path) => readFileSync(join(import.meta.dirname, '../..', path), 'utf8');
  const [, command] = /rbridge (draw .*) > docs\/campus\.svg/.exec(read('README.md'));
  expect(textsIn(cli(command.split(' ')).stdout)).toEqual(textsIn(read('docs/campus.svg')));
});
