/** Parses BTF, the description of C types in a BPF object, so that TypeScript need not repeat any layout. */
import { readString } from './libc.ts';

export interface Member {
  readonly name: string;
  readonly type: number;
  readonly bitOffset: number;
  /** Zero unless it is a bit field. */
  readonly bits: number;
}

export type CType = { readonly name: string } & (
  | { readonly kind: 'int'; readonly size: number; readonly boolean: boolean }
  | { readonly kind: 'enum'; readonly size: number; readonly values: ReadonlyMap<string, number> }
  | { readonly kind: 'array'; readonly element: number; readonly length: number }
  | { readonly kind: 'struct'; readonly size: number; readonly members: readonly Member[] }
  | { readonly kind: 'alias'; readonly target: number }
  | { readonly kind: 'other' }
);

const KIND = {
  int: 1,
  array: 3,
  struct: 4,
  union: 5,
  enum: 6,
  typedef: 8,
  restrict: 11,
  prototype: 13,
  variable: 14,
  section: 15,
  tag: 17,
  enum64: 19,
};
/** The bytes that follow a type's header: once, and for each of its items. */
const FIXED_TAIL = { [KIND.int]: 4, [KIND.array]: 12, [KIND.variable]: 4, [KIND.tag]: 4 };
const ITEM_TAIL = {
  [KIND.struct]: 12,
  [KIND.union]: 12,
  [KIND.enum]: 8,
  [KIND.prototype]: 8,
  [KIND.section]: 12,
  [KIND.enum64]: 12,
};
const BOOLEAN = 4;

/** Returns the types, indexed by type ID. */
export function readBtf(bytes: Buffer): CType[] {
  const start = bytes.readUInt32LE(4) + bytes.readUInt32LE(8);
  const strings = bytes.readUInt32LE(4) + bytes.readUInt32LE(16);
  const nameAt = (at: number): string => readString(bytes, strings + bytes.readUInt32LE(at));
  const types: CType[] = [{ name: 'void', kind: 'other' }];
  for (let at = start; at < start + bytes.readUInt32LE(12); ) {
    const name = nameAt(at);
    const kind = bytes.readUInt8(at + 7) & 0x1f;
    const size = bytes.readUInt32LE(at + 8);
    const tail = at + 12;
    const items = Array.from(
      { length: ITEM_TAIL[kind] ? bytes.readUInt16LE(at + 4) : 0 },
      (_, index) => tail + index * (ITEM_TAIL[kind] as number),
    );
    if (kind === KIND.int) {
      types.push({ name, kind: 'int', size, boolean: (bytes.readUInt8(tail + 3) & BOOLEAN) !== 0 });
    } else if (kind === KIND.enum) {
      types.push({
        name,
        kind: 'enum',
        size,
        values: new Map(items.map((item) => [nameAt(item), bytes.readInt32LE(item + 4)])),
      });
    } else if (kind === KIND.array) {
      types.push({ name, kind: 'array', element: bytes.readUInt32LE(tail), length: bytes.readUInt32LE(tail + 8) });
    } else if (kind === KIND.struct) {
      const members = items.map((item) => ({
        name: nameAt(item),
        type: bytes.readUInt32LE(item + 4),
        bitOffset: bytes.readUIntLE(item + 8, 3),
        bits: bytes.readUInt8(item + 11),
      }));
      types.push({ name, kind: 'struct', size, members });
    } else {
      types.push(
        kind >= KIND.typedef && kind <= KIND.restrict ? { name, kind: 'alias', target: size } : { name, kind: 'other' },
      );
    }
    at = tail + (FIXED_TAIL[kind] ?? 0) + items.length * (ITEM_TAIL[kind] ?? 0);
  }
  return types;
}
