/**
 * Identifiers are fixed-width lower-case text in their usual notation. They serve as map keys, print
 * as they are, and sort as the unsigned integers that IS-IS compares.
 */

/** `02:00:00:00:00:01` */
export type Mac = string;
/** `0200.0000.0001` */
export type SystemId = string;
/** The 7-byte IS-IS ID of an RBridge (`….00`) or a pseudonode: `0200.0000.0001.00` */
export type NodeId = string;
/** `0200.0000.0001.00-00` */
export type LspId = string;
export type Nickname = number;

export const FIRST_LSP_ID: LspId = '0000.0000.0000.00-00';
export const LAST_LSP_ID: LspId = 'ffff.ffff.ffff.ff-ff';

/** RFC 6325 3.7: zero means none, and those above this are reserved. */
export const LAST_NICKNAME: Nickname = 0xffbf;

/** RFC 8397 4.2: Level 2 RBridges choose from here up, and areas from below. */
export const FIRST_LEVEL_2_NICKNAME: Nickname = 0xf000;

/** RFC 7780 2.4.2.3. */
export const OOMF_NICKNAME: Nickname = 0xffc1;

const HEX: readonly string[] = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

function hex(bytes: Uint8Array, at: number): string {
  return HEX[bytes[at] as number] as string;
}

function hex16(bytes: Uint8Array, at: number): string {
  return hex(bytes, at) + hex(bytes, at + 1);
}

export function readMac(bytes: Uint8Array, at = 0): Mac {
  return [
    hex(bytes, at),
    hex(bytes, at + 1),
    hex(bytes, at + 2),
    hex(bytes, at + 3),
    hex(bytes, at + 4),
    hex(bytes, at + 5),
  ].join(':');
}

export function readSystemId(bytes: Uint8Array, at = 0): SystemId {
  return [hex16(bytes, at), hex16(bytes, at + 2), hex16(bytes, at + 4)].join('.');
}

export function readNodeId(bytes: Uint8Array, at = 0): NodeId {
  return [hex16(bytes, at), hex16(bytes, at + 2), hex16(bytes, at + 4), hex(bytes, at + 6)].join('.');
}

export function readLspId(bytes: Uint8Array, at = 0): LspId {
  return [readNodeId(bytes, at), hex(bytes, at + 7)].join('-');
}

/** The bytes of any identifier above. */
export function idBytes(id: string): Buffer {
  return Buffer.from(id.replace(/[.:-]/g, ''), 'hex');
}

export function nodeId(system: SystemId, pseudonode = 0): NodeId {
  return `${system}.${HEX[pseudonode]}`;
}

/** A fragment number above 255 spills into the pseudonode byte: the extended format of RFC 7356 3.1. */
export function lspId(system: SystemId, pseudonode: number, fragment: number): LspId {
  return `${nodeId(system, pseudonode | (fragment >> 8))}-${HEX[fragment & 0xff]}`;
}

export function systemOf(id: NodeId | LspId): SystemId {
  return id.slice(0, 14);
}

export function nodeOf(id: LspId): NodeId {
  return id.slice(0, 17);
}

export function isPseudonode(id: NodeId): boolean {
  return !id.endsWith('.00');
}

export function nextLspId(id: LspId): LspId {
  const bytes = idBytes(id);
  bytes.writeBigUInt64BE(BigInt.asUintN(64, bytes.readBigUInt64BE() + 1n));
  return readLspId(bytes);
}

export function compareIds(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}

export function isUsableNickname(nickname: Nickname): boolean {
  return nickname >= 1 && nickname <= LAST_NICKNAME;
}

export function formatNickname(nickname: Nickname): string {
  return `0x${nickname.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Several times quicker than `idBytes`, for the headers of every frame that is sent. */
export function writeMac(mac: Mac, bytes: Buffer, at: number): void {
  const digitAt = (index: number): number => {
    const code = mac.charCodeAt(index);
    return (code & 0xf) + (code > 0x39 ? 9 : 0);
  };
  for (let byte = 0; byte < 6; byte++) bytes[at + byte] = (digitAt(3 * byte) << 4) | digitAt(3 * byte + 1);
}
