import { attempt, type Fields, StrictCursor } from './fields.ts';

export interface Protocol {
  readonly name: string;
  /** Fills `fields` as it reads, so that a truncated packet still shows them. Returns the next layer's protocol, if any. */
  read(bytes: StrictCursor, fields: Fields, depth: number): Protocol | undefined;
}

/** Bounds the work for a packet that stacks tags or quotes other packets over and over. */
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

/** A protocol of which only the name and length are shown. */
export function opaque(name: string, known: Fields = {}): Protocol {
  return { name, read: (bytes, fields) => void Object.assign(fields, known, { length: bytes.left }) };
}
