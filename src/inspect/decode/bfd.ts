/** BFD Control packets: RFC 5880 section 4. */
import { decodeBfdAuthentication, decodeBfdHeader, decodeBfdSession, PLAIN_SIZE } from '../../wire/bfd.ts';
import { Cursor } from '../../wire/cursor.ts';
import type { Protocol } from './dissect.ts';
import { type Fields, Malformed, nameOf } from './fields.ts';

const DIAGNOSTICS = [
  'none',
  'detection-time-expired',
  'echo-failed',
  'neighbor-signaled-down',
  'forwarding-plane-reset',
  'path-down',
  'concatenated-path-down',
  'administratively-down',
  'reverse-concatenated-path-down',
];
const METHODS = {
  1: 'password',
  2: 'keyed-md5',
  3: 'meticulous-keyed-md5',
  4: 'keyed-sha1',
  5: 'meticulous-keyed-sha1',
};

/** A password is never shown. */
function authentication(bytes: Cursor): Fields {
  const { keyId, sequence, data, ...section } = decodeBfdAuthentication(bytes);
  const method = nameOf(section.method, METHODS);
  if (keyId === undefined) return { method, hex: data.toString('hex') };
  if (sequence === undefined) return { method, keyId, passwordLength: data.length };
  return { method, keyId, sequence, digest: data.toString('hex') };
}

export const BFD: Protocol = {
  name: 'BFD Control',
  read(bytes, fields) {
    const { version, state, diagnostic, flags, multiplier: detectMultiplier, length } = decodeBfdHeader(bytes);
    Object.assign(fields, {
      version,
      state,
      diagnostic: nameOf(diagnostic, DIAGNOSTICS),
      ...flags,
      detectMultiplier,
      length,
    });
    // With the daemon's cursor first, so that a truncated packet shows the words that it has.
    Object.assign(fields, decodeBfdSession(new Cursor(bytes.peek())));
    decodeBfdSession(bytes);
    if (length < PLAIN_SIZE) throw new Malformed(`the length is less than ${PLAIN_SIZE}`);
    const optional = bytes.nested(length - PLAIN_SIZE);
    if (flags.authenticated) Object.assign(fields, authentication(optional));
    return undefined;
  },
};
