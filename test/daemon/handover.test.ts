import { readFileSync, writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Handover } from '../../src/daemon/handover.ts';
import { checkpointOf } from '../../src/rbridge/checkpoint.ts';
import { converged, rb } from '../support/campus.ts';
import { temporaryDirectory } from '../support/network.ts';

test('a damaged checkpoint is left out, and a file of another shape is ignored', () => {
  const handover = Handover.of(temporaryDirectory());
  onTestFinished(() => handover.remove());
  const programs = { plane: { ports: ['b'], levels: '1 ', maps: {} }, attachments: [], replicator: 'rbr0' };
  const checkpoint = checkpointOf(rb(converged('a-b'), 'a'), false);
  handover.write({ ...programs, checkpoint });
  expect(handover.read()).toMatchObject(JSON.parse(JSON.stringify({ ...programs, checkpoint })));

  const text = readFileSync(handover.file, 'utf8');
  for (const damaged of [text.replace('"hello":"', '"hello":"AAAA'), text.replace('"lan":', '"wan":')]) {
    writeFileSync(handover.file, damaged);
    expect(handover.read()).toMatchObject({ ...programs, checkpoint: undefined });
  }
  for (const damaged of [text.slice(0, -9), 'null', '7', '{}', text.replace('"maps":{}', '"maps":{"macs":null}')]) {
    writeFileSync(handover.file, damaged);
    expect(handover.read(), damaged.slice(0, 100)).toBeUndefined();
  }
});
