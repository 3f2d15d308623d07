/** The Fletcher checksum of ISO 8473, which protects an LSP from its ID onwards. */

function sums(bytes: Uint8Array): [number, number] {
  let c0 = 0;
  let c1 = 0;
  for (let at = 0; at < bytes.length; at++) {
    c0 += bytes[at] as number;
    c1 += c0;
  }
  return [c0 % 255, c1 % 255];
}

export function fletcherHolds(bytes: Uint8Array): boolean {
  const [c0, c1] = sums(bytes);
  return c0 === 0 && c1 === 0;
}

/** The value for the two bytes at `at`, which must still be zero. Neither byte of the result is ever zero. */
export function fletcher(bytes: Uint8Array, at: number): number {
  const [c0, c1] = sums(bytes);
  const wrap = (value: number): number => ((value % 255) + 255) % 255 || 255;
  const after = bytes.length - at - 1;
  return (wrap(after * c0 - c1) << 8) | wrap(c1 - (after + 1) * c0);
}

function wordSum(bytes: Buffer): number {
  let sum = 0;
  for (let at = 0; at < bytes.length; at += 2) sum += (bytes.readUInt8(at) << 8) | (bytes[at + 1] ?? 0);
  return sum;
}

/** The Internet checksum (RFC 1071) of bytes whose checksum field is still zero. */
export function internetChecksum(bytes: Buffer): number {
  return (0xffff - (wordSum(bytes) % 0xffff)) % 0xffff;
}

export function internetChecksumHolds(bytes: Buffer): boolean {
  const sum = wordSum(bytes);
  return sum > 0 && sum % 0xffff === 0;
}
