/** Turns values into C structs and back, by their BTF types. Fields keep their C names. */
import type { CType, Member } from './btf.ts';

export interface Layout<T = unknown> {
  readonly size: number;
  read(bytes: Buffer, at: number): T;
  /** The bytes must be zero beforehand. Fields that a struct's value omits stay zero. */
  write(value: T, bytes: Buffer, at: number): void;
}

export function encode<T>(layout: Layout<T>, value: T): Buffer {
  const bytes = Buffer.allocUnsafe(layout.size).fill(0);
  layout.write(value, bytes, 0);
  return bytes;
}

type Fields = Record<string, unknown>;

export class Layouts {
  private readonly found = new Map<string, CType>();
  private readonly names = new Map<string, readonly string[]>();

  /** `typedefs` replace the plain layouts of the types with those names. */
  constructor(
    private readonly types: readonly CType[],
    private readonly typedefs: Readonly<Record<string, Layout>>,
  ) {}

  has(name: string): boolean {
    return this.types.some((type) => type.kind === 'struct' && type.name === name);
  }

  struct<T>(name: string): Layout<T> {
    return this.byId(this.idOf(name)) as Layout<T>;
  }

  offsetOf(struct: string, field: string): number {
    const member = this.find('struct', struct).members.find(({ name }) => name === field);
    if (!member) throw new Error(`struct ${struct} has no field ${field}`);
    return member.bitOffset / 8;
  }

  /** An enum's names, indexed by value. `DROP_TOO_BIG` becomes `too-big`. */
  enumNames(name: string): readonly string[] {
    const names = this.names.get(name) ?? namesOf(this.find('enum', name).values);
    this.names.set(name, names);
    return names;
  }

  /** Describes a type's layout as text. A map can be reused only if its signature is unchanged. */
  signature(id: number): string {
    const type = this.types[id] as CType;
    switch (type.kind) {
      case 'alias':
        return this.signature(type.target);
      case 'enum':
        return `{${[...type.values].join()}}`;
      case 'array':
        return `${this.signature(type.element)}[${type.length}]`;
      case 'struct':
        return `${type.size}{${type.members.map((each) => `${each.name}@${each.bitOffset}:${each.bits}:${this.signature(each.type)}`).join()}}`;
      default:
        return type.name;
    }
  }

  idOf(struct: string): number {
    return this.types.indexOf(this.find('struct', struct));
  }

  byId(id: number): Layout {
    const type = this.types[id] as CType;
    switch (type.kind) {
      case 'alias':
        return this.typedefs[type.name] ?? this.byId(type.target);
      case 'int':
        return type.boolean ? BOOLEAN : integer(type.size);
      case 'enum':
        return enumeration(type.size, namesOf(type.values));
      case 'array':
        return array(this.byId(type.element), type.length);
      case 'struct':
        return this.structure(type.name, type.size, type.members);
      default:
        throw new Error(`BTF type ${id} has no layout`);
    }
  }

  private find<Kind extends CType['kind']>(kind: Kind, name: string): CType & { kind: Kind } {
    const found = this.found.get(name) ?? this.types.find((type) => type.kind === kind && type.name === name);
    if (found?.kind !== kind) throw new Error(`the BPF object has no ${kind} ${name}`);
    this.found.set(name, found);
    return found as CType & { kind: Kind };
  }

  private structure(struct: string, size: number, members: readonly Member[]): Layout<Fields> {
    const fields = new Map(
      members
        .filter(({ name }) => !name.startsWith('pad'))
        .map(({ name, type, bitOffset, bits }) => [
          name,
          bits
            ? { offset: 4 * (bitOffset >> 5), layout: bitField(bitOffset & 31, bits) as Layout }
            : { offset: bitOffset / 8, layout: this.byId(type) },
        ]),
    );
    const list = [...fields].map(([name, field]) => ({ name, ...field }));
    return {
      size,
      read: (bytes, at) => {
        const value: Fields = {};
        for (const { name, offset, layout } of list) value[name] = layout.read(bytes, at + offset);
        return value;
      },
      write: (value, bytes, at) => {
        for (const name in value) {
          const field = fields.get(name);
          if (!field) throw new Error(`struct ${struct} has no field ${name}`);
          if (value[name] !== undefined) field.layout.write(value[name], bytes, at + field.offset);
        }
      },
    };
  }
}

function namesOf(values: ReadonlyMap<string, number>): string[] {
  const names: string[] = [];
  for (const [name, value] of values)
    if (!name.endsWith('_COUNT'))
      names[value] = name
        .slice(name.indexOf('_') + 1)
        .toLowerCase()
        .replaceAll('_', '-');
  return names;
}

const BOOLEAN: Layout<boolean> = {
  size: 1,
  read: (bytes, at) => bytes[at] !== 0,
  write: (value, bytes, at) => bytes.writeUInt8(Number(value), at),
};

export function integer(size: number): Layout<number> {
  if (size === 8)
    return {
      size,
      read: (bytes, at) => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32,
      write: (value, bytes, at) => bytes.writeBigUInt64LE(BigInt(value), at),
    };
  return {
    size,
    read: (bytes, at) => bytes.readUIntLE(at, size),
    write: (value, bytes, at) => bytes.writeUIntLE(value, at, size),
  };
}

function bitField(shift: number, bits: number): Layout<number> {
  return {
    size: 4,
    read: (bytes, at) => (bytes.readUInt32LE(at) >>> shift) % 2 ** bits,
    write: (value, bytes, at) => bytes.writeUInt32LE((bytes.readUInt32LE(at) | (value << shift)) >>> 0, at),
  };
}

function enumeration(size: number, names: readonly string[]): Layout<string> {
  return {
    size,
    read: (bytes, at) => names[bytes.readUIntLE(at, size)] ?? String(bytes.readUIntLE(at, size)),
    write: (value, bytes, at) => bytes.writeUIntLE(names.indexOf(value), at, size),
  };
}

function array(element: Layout, length: number): Layout<readonly unknown[]> {
  return {
    size: element.size * length,
    read: (bytes, at) => {
      // `Array.from` takes several times as long.
      const values = new Array<unknown>(length);
      for (let index = 0; index < length; index++) values[index] = element.read(bytes, at + index * element.size);
      return values;
    },
    write: (values, bytes, at) => {
      for (const [index, value] of values.slice(0, length).entries())
        element.write(value, bytes, at + index * element.size);
    },
  };
}
