/** The plain objects that are printed, and how a malformed packet shows in them. */
import { Cursor } from '../../wire/cursor.ts';

export type Value = string | number | boolean | undefined | readonly Value[] | Fields;
export interface Fields {
  [name: string]: Value;
}

/** The bytes are not what their format says. The message is shown in their place. */
export class Malformed extends Error {}

/** Made once, since a stack trace for each would dominate a capture of damaged packets. */
const SHORT = new Malformed('truncated');

/** Throws where the daemon's cursor would skip an incomplete field or record, so that the fault is shown. */
export class StrictCursor extends Cursor {
  protected override overrun(): never {
    throw SHORT;
  }
}

/** Runs `read`, and notes in `fields` if the bytes were malformed. */
export function attempt<T>(fields: Fields, read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    fields.problem = error.message;
    return undefined;
  }
}

export function nameOf(code: number, names: Readonly<Record<number, string>>): string {
  return names[code] ?? `unknown (${code})`;
}
