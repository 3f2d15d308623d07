import { expect, test } from 'vitest';
import { fgl, native, payload, readTrill, station, tag } from '../support/frames.ts';
import { Network, until } from '../support/network.ts';

test('one flood leaves by tagged, untagged and TRILL ports byte for byte, under unicast load', async () => {
  const lan1 = { vlans: '5,10', 'designated-vlan': 5, 'spread-vlans': false };
  const net = await Network.running('a+b+h5 a-c a-h1 a-h2 b-h3 c-h4', {
    a: {
      ports: { h1: { untagged: 10 }, h2: { vlans: 10 }, lan1: { ...lan1, 'drb-priority': 100 } },
    },
    b: { ports: { h3: { untagged: 10 }, lan1 } },
    c: { ports: { h4: { vlans: '1,10' } } },
  });
  await net.ping('h1', '10.0.0.3');
  const [h1, h2, h3, h4, h5] = [1, 2, 3, 4, 5].map((number) =>
    net.probe(`h${number}`, 'eth0', (frame) => frame.includes('flood')),
  );
  const frame = (number, label) =>
    native({ src: station(2), label, body: payload(`flood ${number}`, 60 + number * 7) });
  const numbers = Array.from({ length: 100 }, (_, number) => number);

  let loaded = true;
  const load = net.iperf('h1', 'h3', '10.0.0.3', '-n', '12M', '-b', '50M', '-l', '8K').finally(() => {
    loaded = false;
  });
  await until(async () => expect(!loaded || (await net.counters('a', 'h1')).events.encapsulated > 100).toBe(true));
  for (const number of numbers) {
    h2.send(frame(number, tag(10, 3, 1)));
    await new Promise((resolve) => setTimeout(resolve, 2));
  }
  await load;

  await until(() => expect([h1, h3, h4, h5].map(({ frames }) => frames.length)).toEqual([100, 100, 100, 200]));
  const sorted = (frames) => frames.toSorted((x, y) => x.length - y.length);
  const [tagged, untagged] = [tag(10, 3, 1), ''].map((label) => numbers.map((number) => frame(number, label)));
  const encapsulated = sorted(h5.frames.filter(readTrill));
  expect([h1.frames, h3.frames, h4.frames, h5.frames.filter((each) => !readTrill(each))].map(sorted)).toEqual([
    untagged,
    untagged,
    tagged,
    tagged,
  ]);
  expect(encapsulated.map((each) => [each.toString('hex', 12, 16), readTrill(each).inner])).toEqual(
    tagged.map((inner) => [tag(5, 3, 1), inner]),
  );
  expect(h2.frames).toEqual([]);
});

test('VLANs 30 and 10 in one label talk to each other and not to plain VLAN 10, and spare an uninterested branch', async () => {
  const mapped = (vlan) => ({ untagged: vlan, fgl: [{ vlan, label: 0x123456 }] });
  const net = await Network.running('a+r b-r c-r a-h1 b-h2 b-h3 c-h4', {
    a: { ports: { h1: mapped(30) } },
    b: { ports: { h2: mapped(10), h3: { untagged: 10 } } },
    c: { ports: { h4: { untagged: 10 }, r: { attach: 'adapted' } } },
    r: { ports: { c: { attach: 'adapted' } } },
  });
  const [h1, h2, h3, h4] = [1, 2, 3, 4].map((number) => net.probe(`h${number}`));
  const [middle, branch] = [
    ['lan1', 'p1'],
    ['c', 'r'],
  ].map((end) => net.probe(...end, (frame) => frame.includes('.....')));
  await net.ping('h1', '10.0.0.2');
  await net.expectOneCopyEach(h1, [h2]);
  expect([h3.frames, h4.frames, branch.frames]).toEqual([[], [], []]);
  expect(readTrill(middle.frames.at(-1)).inner.toString('hex', 12, 20)).toBe(fgl(0x123456));
  const seen = [h1.frames.length, h2.frames.length];
  await net.expectOneCopyEach(h3, [h4]);
  expect([h1.frames.length, h2.frames.filter((frame) => h4.frames.some((other) => other.equals(frame)))]).toEqual([
    seen[0],
    [],
  ]);
});

test('9000-byte packets cross as unicast and as floods', async () => {
  const net = await Network.running('a-b b-c b+c+h4 a-h1 b-h2 c-h3', {}, 9000);
  const hosts = [1, 2, 3, 4].map((number) => net.probe(`h${number}`));
  await net.ping('h1', '10.0.0.3', '-M', 'do', '-s', '8972');
  await net.expectTcp('h1', 'h4', '10.0.0.4');
  const jumbo = (text) => native({ src: station(9), body: payload(text, 9000).fill('abcdefg', 100) });
  await net.expectOneCopyEach(hosts[0], hosts.slice(1), jumbo);
  for (const { frames } of hosts.slice(1)) expect(frames[0]).toEqual(jumbo('marker 1'));
});
