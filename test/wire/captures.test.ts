import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readLinkState } from '../../src/wire/link-state.ts';
import { decodePdu } from '../../src/wire/pdu.ts';
import { readEntries } from '../../src/wire/snp.ts';
import { fieldsInFile, isisBytesInFile } from '../support/tshark.ts';

const CAPTURES = process.env.RBRIDGE_CAPTURES ?? join(import.meta.dirname, '../../../shared/captures');
const ABSENT = 'no captures of other implementations: set RBRIDGE_CAPTURES to a directory of them';
const filesLike = (pattern) =>
  (existsSync(CAPTURES) ? readdirSync(CAPTURES, { recursive: true }) : [])
    .filter((name) => pattern.test(name))
    .map((name) => join(CAPTURES, name));

const FIELDS = {
  'isis.hello.source_id': (pdu) => pdu.kind.endsWith('hello') && [pdu.source],
  'isis.hello.holding_timer': (pdu) => pdu.kind.endsWith('hello') && [String(pdu.holdingTime)],
  'isis.lsp.lsp_id': (pdu) => pdu.kind === 'lsp' && [pdu.id],
  'isis.lsp.sequence_number': (pdu) => pdu.kind === 'lsp' && [`0x${pdu.sequence.toString(16).padStart(8, '0')}`],
  'isis.lsp.hostname': (pdu) => pdu.kind === 'lsp' && [readLinkState([pdu]).name].filter(Boolean),
  'isis.lsp.clv.type': (pdu) => pdu.kind === 'lsp' && pdu.tlvs.map(({ type }) => String(type)),
  'isis.csnp.lsp_id': (pdu) => pdu.kind.endsWith('snp') && readEntries(pdu).map(({ id }) => id),
};

test("every PDU in other implementations' captures decodes as tshark reads it", ({ skip }) => {
  const files = filesLike(/\.pcap(ng)?$/);
  skip(files.length === 0, ABSENT);
  for (const file of files) {
    const theirs = fieldsInFile(file, Object.keys(FIELDS));
    const pdus = isisBytesInFile(file);
    expect(pdus.filter(Boolean).length, file).toBeGreaterThan(0);
    for (const [index, bytes] of pdus.entries()) {
      if (!bytes) continue;
      const pdu = decodePdu(bytes);
      const ours = Object.entries(FIELDS)
        .map(([field, read]) => [field, read(pdu)])
        .filter(([, values]) => values.length > 0);
      expect(['invalid', 'unknown'], `${file} frame ${index + 1}`).not.toContain(pdu.kind);
      expect(Object.fromEntries(ours), `${file} frame ${index + 1}`).toEqual(theirs[index]);
    }
  }
});

test("other implementations' test vectors decode as the PDUs that they are named after", ({ skip }) => {
  const vectors = filesLike(/vectors\.json$/).flatMap((file) => JSON.parse(readFileSync(file, 'utf8')));
  skip(vectors.length === 0, ABSENT);
  for (const { name, hex } of vectors)
    expect(decodePdu(Buffer.from(hex, 'hex')).kind).toBe(
      name
        .toLowerCase()
        .replace(/(hello|lsp|snp).*/, '$1')
        .replace('_', '-'),
    );
});
