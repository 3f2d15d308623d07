import { expect } from 'vitest';
import { readEsadiParameters, readReachable } from '../../src/wire/esadi.ts';
import { readHello } from '../../src/wire/hello.ts';
import { readLinkState } from '../../src/wire/link-state.ts';
import { decodePdu } from '../../src/wire/pdu.ts';
import { readEntries } from '../../src/wire/snp.ts';
import { mutator, pduAt } from './mutate.ts';

/** Throws if a decoder does, or if some outcome of decoding never came up. */
export function fuzzDecoders({ sim }, corpus, rounds) {
  const { sample, mutate } = mutator(sim.random, corpus);
  const outcomes = new Set();
  for (let round = 0; round < rounds; round++) {
    const frame = mutate(sample().raw);
    const pdu = decodePdu(frame.subarray(pduAt(frame)));
    outcomes.add(pdu.reason ?? pdu.kind);
    if (pdu.kind.endsWith('hello')) readHello(pdu.tlvs);
    if (pdu.kind.endsWith('snp')) readEntries(pdu);
    if (pdu.kind === 'lsp')
      for (const read of [(lsp) => readLinkState([lsp]), readEsadiParameters, readReachable]) read(pdu);
  }
  expect([...outcomes].sort().join(' ')).toBe(
    'bad-checksum bad-header bad-tlv csnp lan-hello lsp mtu-ack mtu-probe not-isis p2p-hello psnp truncated unknown',
  );
}
