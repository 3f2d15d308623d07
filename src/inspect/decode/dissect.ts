import { attempt, type Fields, StrictCursor } from './fields.ts';

export interface Protocol {
  readonly name: string;
  /** Fills `fields` as it goes, so that they outlast a truncation. Gives what follows, if anything does. */
  read(bytes: StrictCursor, fields: Fields, depth: number): Protocol | undefined;
}

/** Tags and headers can be stacked, and packets quoted, without end. */
const MAX_LAYERS = 24;

export function dissect(bytes: Buffer, first: Protocol, depth = 0): Fields[] {
  const cursor = new StrictCursor(bytes);
  const layers: Fields[] = [];
  for (let next: Protocol | undefined = first; next; ) {
    const protocol: Protocol = next;
    const fields: Fields = { layer: protocol.name };
    const reached = depth + layers.push(fields);
    if (reached > MAX_LAYERS) fields.problem = 'nested too deeply';
    next = fields.problem ? undefined : attempt(fields, () => protocol.read(cursor, fields, reached));
  }
  return layers;
}

/** A protocol that we do not look into. */
export function opaque(name: string, known: Fields = {}): Protocol {
  return { name, read: (bytes, fields) => void Object.assign(fields, known, { length: bytes.left }) };
}
