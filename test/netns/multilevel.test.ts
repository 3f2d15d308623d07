import { expect, test } from 'vitest';
import { builtIn } from '../support/campus.ts';
import { native, payload, readTrill, station } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';
import { fieldsOf } from '../support/tshark.ts';

/** One link of each area and of Level 2, by its two ends. */
const WATCHED = [
  ['rx', 'rz'],
  ['rc', 'rd'],
  ['rk', 'rb44'],
];

test.for([
  ['rfc8397', ['27 44', '27 44', '27 44'], ['27 3', '27 3', '27 3']],
  ['rfc9183', ['27 3', '2 3', '2 44'], ['27 *', '2 39', '2 30']],
])('captures in the built-in lab %s show the nicknames of its figure 1', async ([name, unicast, flood]) => {
  const lab = builtIn(name);
  for (const ends of WATCHED)
    for (const [node, port] of [ends, ends.toReversed()])
      lab.rbridges[node].ports[port] = { ...lab.rbridges[node].ports[port], attach: 'adapted' };
  const net = await Network.running(lab);
  await net.ping('s', '10.0.0.2', '-M', 'do', '-s', '1472');
  await net.expectTcp('s', 'd', '10.0.0.2');

  const [s, d] = [net.probe('s'), net.probe('d')];
  const wires = WATCHED.map(([from, to]) =>
    net.probe(to, from, (frame) => readTrill(frame) && frame.includes('watched')),
  );
  await net.expectOneCopyEach(d, [s], (text) => native({ src: station(2), body: payload(text) }));
  s.send(native({ src: station(1), dst: station(2), body: payload('watched') }));
  await until(() => expect(d.frames).toHaveLength(1));
  s.send(native({ src: station(1), body: payload('watched') }));
  await until(() => expect([d, ...wires].map(({ frames }) => frames.length)).toEqual([2, 2, 2, 2]));

  const decoded = fieldsOf(
    [0, 1].flatMap((which) => wires.map(({ frames }) => frames[which])),
    ['trill.ingress_nick', 'trill.egress_nick', 'trill.multi_dst'],
  );
  const [areaRoot] = (await net.show('rb27', 'trees')).map(({ root }) => root);
  expect(
    decoded.map((fields) =>
      ['ingress_nick', 'egress_nick', 'multi_dst'].map((field) => fields[`trill.${field}`]).join(' '),
    ),
  ).toEqual([...unicast.map((step) => `${step} 0`), ...flood.map((step) => `${step.replace('*', areaRoot)} 1`)]);
  if (name === 'rfc8397') return;
  s.send(native({ src: station(7), dst: station(2) }));
  await until(async () =>
    expect(await net.show('rb20', 'macs')).toContainEqual(
      expect.objectContaining({ mac: station(7), nickname: 27, esadi: true }),
    ),
  );
});

const single = (area, first, second) => ({
  [`${area}a`]: { 'border-nickname': first },
  [`${area}b`]: { 'border-nickname': second },
  [`${area}1`]: { nickname: 27 },
});

test.for([
  ['unique', {}, ['unique-nickname', 'unique-nickname']],
  ['single', { ...single('x', 2, 20), ...single('y', 3, 30) }, ['single-nickname', 'single-nickname']],
  ['mixed', single('x', 2, 20), ['single-nickname', 'unique-nickname']],
])(
  'two %s areas deliver each broadcast once through a split, its healing, and the loss of a border',
  async ([, settings, modes]) => {
    const net = await Network.running(
      'x1-x2 x1-xa x2-xb xa=ya xb=yb xa=xb ya=yb y1-ya y1-yb x1-h1 x2-h2 y1-h3 ya-h4',
      settings,
    );
    const hosts = ['h1', 'h2', 'h3', 'h4'].map((host) => net.probe(host));
    const areaOf = async (node) => (await net.show(node, 'areas'))[0];
    const check = async (bordersOfX) => {
      await until(async () => expect((await areaOf('x1')).borders).toHaveLength(bordersOfX));
      await net.quiet();
      for (const [index, host] of hosts.entries())
        await net.expectOneCopyEach(
          host,
          hosts.filter((other) => other !== host),
          (text) => native({ src: station(index + 1), body: payload(text) }),
        );
    };
    await check(2);
    await net.ping('h1', '10.0.0.3');
    expect([(await areaOf('xa')).mode, (await areaOf('yb')).mode]).toEqual(modes);
    await net.ip('x1', 'link set dev x2 down');
    await check(1);
    await net.ip('x1', 'link set dev x2 up');
    await check(2);
    const { dbrb } = await areaOf('x1');
    await net.stop(dbrb, 'SIGKILL');
    net.daemons.delete(dbrb);
    await check(1);
    await net.ping('h2', '10.0.0.4');
  },
);
