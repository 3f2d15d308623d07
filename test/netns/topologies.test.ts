import { expect, test } from 'vitest';
import { builtIn } from '../support/campus.ts';
import { native, payload, readTrill, station, tag } from '../support/frames.ts';
import { Network, RBRIDGE, run, until } from '../support/network.ts';

const WATCHED = [
  ['a', 'b'],
  ['c', 'd'],
  ['a', 'd'],
];

test('in the built-in lab, VLAN 70 keeps to its links with the right labels, and stops when one is cut', async () => {
  const lab = builtIn('topologies');
  for (const ends of WATCHED)
    for (const [node, port] of [ends, ends.toReversed()])
      lab.rbridges[node].ports[port] = { ...lab.rbridges[node].ports[port], attach: 'adapted' };
  const net = await Network.running(lab);
  const show = async (...args) => (await run(RBRIDGE, ['show', ...args, '--socket', net.socket('a')])).stdout;
  await net.ping('h1', '10.0.0.2', '-M', 'do', '-s', '1472');
  await net.ping('h3', '10.0.0.4');
  await net.expectTcp('h1', 'h2', '10.0.0.2');

  const [h1, h2, h3, h4] = ['h1', 'h2', 'h3', 'h4'].map((host) => net.probe(host));
  const wires = WATCHED.map(([from, to]) =>
    net.probe(to, from, (frame) => readTrill(frame) && frame.includes('watched')),
  );
  const labels = () =>
    wires.map(({ frames }) =>
      frames
        .map((frame) => readTrill(frame).inner)
        .map((inner) => inner.toString('hex', 12, inner.length - payload().length)),
    );
  for (const [from, to] of [
    [h2, h1],
    [h4, h3],
  ])
    await net.expectOneCopyEach(from, [to], (text) => native({ src: station(2), body: payload(text) }));
  const unicast = native({ dst: station(2), body: payload('watched') });
  const send = (host) => [unicast, native({ body: payload('watched') })].map(host.send);
  send(h1);
  h3.send(unicast);
  const labelled = `9a220007${tag(70)}`;
  await until(() => expect(labels()).toEqual([[labelled, labelled], [tag(70), tag(70)], [tag(1)]]));

  expect(await show('topologies')).toMatch(/^7 .* d +d +left out: not in this port's topologies/m);
  expect(JSON.parse(await show('macs', '--topology', '7', '--json')).map(({ label }) => label)).toSatisfy(
    (all) => all.length > 0 && all.every((label) => label === '70'),
  );
  expect((await run(RBRIDGE, ['show', 'routes', '--topology', '9', '--socket', net.socket('a')])).stderr).toMatch(
    /no topology 9; this RBridge carries 0, 7/,
  );

  await net.ip('b', 'link set dev c down');
  await until(async () => expect((await net.show('a', 'topologies'))[1].members).toEqual(['a', 'b']));
  send(h1);
  h3.send(unicast);
  await until(() => expect(h4.copiesOf('watched')).toHaveLength(2));
  expect([labels()[2], h2.copiesOf('watched').length]).toEqual([[tag(1), tag(1)], 2]);
});
