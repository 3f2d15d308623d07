/** HMAC-SHA authentication of IS-IS PDUs: RFC 5310, and RFC 6233 for purges. */

import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { type Cursor, decodeWith } from './cursor.ts';
import { type Tlv, tlv, u8, u16 } from './tlv.ts';

export const AUTHENTICATION = 10;
const CRYPTO_AUTH = 3;
const APAD = Buffer.from('878fe1f3', 'hex');

/** The length of each algorithm's digest, in bytes. */
export const ALGORITHMS = {
  'hmac-sha1': 20,
  'hmac-sha224': 28,
  'hmac-sha256': 32,
  'hmac-sha384': 48,
  'hmac-sha512': 64,
};
export type Algorithm = keyof typeof ALGORITHMS;

/** The size of the longest Authentication TLV. */
export const AUTHENTICATION_ROOM = 7 + ALGORITHMS['hmac-sha512'];

/** The secret is a private field, so that no log or JSON can hold it. */
export class Key {
  readonly #secret: Buffer;
  readonly #prepared: Buffer;
  private readonly hash: string;

  constructor(
    readonly id: number,
    readonly algorithm: Algorithm,
    secret: Buffer,
  ) {
    this.hash = algorithm.slice('hmac-'.length);
    this.#secret = secret;
    // Section 3.3 hashes a key that is longer than the digest, where plain HMAC waits for one longer than the block.
    this.#prepared = secret.length > ALGORITHMS[algorithm] ? createHash(this.hash).update(secret).digest() : secret;
  }

  /** The TLV with Apad in place of the digest, as it is while the digest is calculated. */
  get blank(): Tlv {
    return tlv(AUTHENTICATION, u8(CRYPTO_AUTH), u16(this.id), Buffer.alloc(ALGORITHMS[this.algorithm], APAD));
  }

  /** Derives a secret for ESADI (RFC 7357 6.3) and BFD (RFC 7175 section 6). */
  derive(...purpose: (Buffer | string)[]): Buffer {
    return createHmac('sha256', this.#secret)
      .update(Buffer.concat(purpose.map((part) => Buffer.from(part))))
      .digest();
  }

  equals(other: Key): boolean {
    return this.id === other.id && this.algorithm === other.algorithm && this.#secret.equals(other.#secret);
  }

  /** Writes the digest into `within`, the value of the blank TLV in `pdu`. An LSP's lifetime and checksum must be zero. */
  sign(pdu: Buffer, within: Buffer): void {
    createHmac(this.hash, this.#prepared).update(pdu).digest().copy(within, 3);
  }

  /** Checks the sender's digest in `within`, and overwrites it. An LSP's lifetime and checksum must be zero. */
  verifies(pdu: Buffer, within: Buffer): boolean {
    const received = Buffer.from(within);
    if (within.length !== this.blank.value.length) return false;
    this.blank.value.copy(within);
    this.sign(pdu, within);
    return timingSafeEqual(within, received);
  }
}

export interface Authentication {
  readonly method: number;
  /** Only in the generic cryptographic method of RFC 5310. */
  readonly keyId?: number;
  /** The digest or the password. */
  readonly data: Buffer;
}

export function decodeAuthentication(value: Cursor): Authentication {
  const method = value.uint(1);
  return { method, keyId: method === CRYPTO_AUTH ? value.uint(2) : undefined, data: value.take() };
}

/** Undefined for another kind of authentication. */
export function keyIdOf(value: Buffer): number | undefined {
  return decodeWith(decodeAuthentication, value)?.keyId;
}
