import { expect, test } from 'vitest';
import { Progress } from '../../src/cli/progress.ts';
import { liveSource } from '../../src/inspect/campus/live.ts';
import { checkCampusSize, checkExcerptSize, excerptOf } from '../../src/inspect/draw/excerpt.ts';
import { pictureOf } from '../../src/inspect/draw/picture.ts';
import { simulate } from '../../src/inspect/simulate/report.ts';
import { lspId, nodeId, readSystemId } from '../../src/wire/ids.ts';
import { emptyLinkState, writeLinkState } from '../../src/wire/link-state.ts';
import { buildLsp } from '../../src/wire/pdu.ts';
import { u16 } from '../../src/wire/tlv.ts';
import { labOf } from '../support/campus.ts';
import { cli, labSource } from './support.ts';

/** The database of a ring of RBridges rb0, rb1 and so on, each linked to the `span` nearest on both sides. */
function ring(size, span = 1) {
  const system = (at) => readSystemId(u16(0x200, 0, ((at + size) % size) + 1));
  const lsps = Array.from({ length: size }, (_, at) => {
    const near = Array.from({ length: span }, (_, step) => [at - step - 1, at + step + 1]).flat();
    const neighbors = near.map((other) => ({ id: nodeId(system(other)), cost: 10 }));
    const tlvs = writeLinkState({ ...emptyLinkState(), name: `rb${at}`, neighbors });
    const fields = { scope: 'L1', id: lspId(system(at), 0, 0), sequence: 1, lifetime: 99, isType: 1, tlvs };
    return buildLsp(fields).bytes.toString('base64');
  });
  return liveSource([{ table: 0, level: 1, area: null, self: system(0), full: false, lsps }]);
}

const excerpt = (source, options) => excerptOf(pictureOf(source, options), source.view, options);
const names = ({ nodes }) => nodes.map(({ name }) => name).join(' ');

/** Each reading of its clock is a second after the last. */
function slowProgress(isTTY) {
  const written = [];
  let now = 0;
  return { written, progress: new Progress({ isTTY, write: (text) => written.push(text) }, () => (now += 1000)) };
}

test('a campus with too many RBridges or links is refused, and a part of it is offered', () => {
  checkCampusSize(ring(300).view);
  expect(() => checkCampusSize(ring(301).view)).toThrow(
    /301 RBridges and LANs and 301 links.*\n.*--around rb0 --hops 1/,
  );
  checkCampusSize(ring(100, 20).view);
  expect(() => checkCampusSize(ring(100, 21).view)).toThrow('2100 links');
  expect(() => checkExcerptSize(excerpt(ring(400), { around: ['rb0'], hops: 150 }), 150)).toThrow(
    /301 RBridges.*\ntry --hops 149/,
  );
});

test('a part has the RBridges within reach, the links between them, and all of a highlighted path', () => {
  const source = ring(400);
  const part = excerpt(source, { around: ['rb0', 'rb100'], hops: 2 });
  expect(names(part)).toBe('rb0 rb1 rb2 rb98 rb99 rb100 rb101 rb102 rb398 rb399');
  expect([part.links.length, part.title]).toEqual([
    8,
    expect.stringContaining('10 of 400 RBridges, around rb0 and rb100'),
  ]);
  expect(names(excerpt(source, { around: ['rb0'], hops: 1, path: 'rb0,rb4' }))).toBe('rb0 rb1 rb2 rb3 rb4 rb399');
});

test('crossing a LAN is one hop', () => {
  const source = labSource(labOf('a-b b+c+d d-e'));
  expect(names(excerpt(source, { around: ['b'], hops: 1 }))).toBe('a b c d lan1');
  expect(names(excerpt(source, { around: ['lan1'], hops: 1 }))).toBe('b c d lan1');
});

test('the draw command takes --around and --hops', () => {
  expect(names(JSON.parse(cli('draw ring --size 7 --around rb4 --hops 2 --json'.split(' ')).stdout))).toBe(
    'rb2 rb3 rb4 rb5 rb6',
  );
});

test('a long simulation says how far it is, how long is left, and once how to shorten it', () => {
  const { written, progress } = slowProgress(false);
  const { paths } = simulate(ring(31), { links: [], nodes: ['rb0'], limit: 0 }, progress);
  // In what is now a line of 30, the pairs that are 16 to 29 hops apart used to go the other way round.
  expect(paths).toMatchObject({ compared: 30 * 29, costlier: 14 * 15, fewer: 0, rerouted: 0, lost: 0 });
  expect(written.slice(0, 5)).toEqual([
    expect.stringContaining('--from NAME'),
    'Paths from each RBridge: 1 of 30, about 29s left\n',
    'Paths from each RBridge: 11 of 30, about 19s left\n',
    'Paths from each RBridge: 21 of 30, about 9s left\n',
    expect.stringMatching(/^Single failures: 1 of \d+, /),
  ]);
});

test('progress is silent at first, and on a terminal keeps to one line that it removes', () => {
  const { written, progress } = slowProgress(true);
  const stage = { title: 'Work', total: 3 };
  for (const done of [0, 1, 2]) progress.update(stage, done);
  progress.clear();
  expect(written).toEqual(['Work: 1 of 3, about 2s left', '\r\x1b[K', 'Work: 2 of 3, about 1s left', '\r\x1b[K']);

  const quick = [];
  new Progress({ write: (text) => quick.push(text) }, () => 0).update(stage, 1);
  expect(quick).toEqual([]);
});
