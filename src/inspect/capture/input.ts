/** A stream read in pieces of a wanted size, holding little more than the current piece. */

/** No packet, with its options, comes near this. It bounds the memory that a corrupt length can take. */
export const MAX_RECORD = 1 << 20;

export class Input {
  /** How many bytes have been read. */
  offset = 0;
  private held: Buffer = Buffer.alloc(0);
  private readonly chunks: AsyncIterator<Buffer>;

  constructor(stream: AsyncIterable<Buffer>) {
    this.chunks = stream[Symbol.asyncIterator]();
  }

  /** Returns fewer bytes only at the end of the stream. */
  async peek(size: number): Promise<Buffer> {
    const parts = [this.held];
    for (let length = this.held.length; length < size; ) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      parts.push(value);
      length += value.length;
    }
    if (parts.length > 1) this.held = Buffer.concat(parts);
    return this.held.subarray(0, size);
  }

  async atEnd(): Promise<boolean> {
    return (await this.peek(1)).length === 0;
  }

  /** `what` names the piece in the error if it is truncated or too long. */
  async take(size: number, what: string): Promise<Buffer> {
    if (size > MAX_RECORD) throw this.corrupt(`${what} claims ${size} bytes, and the limit is ${MAX_RECORD}`);
    const bytes = await this.peek(size);
    if (bytes.length < size)
      throw new Error(`truncated: it ends inside ${what}, at byte ${this.offset + bytes.length}`);
    this.held = this.held.subarray(size);
    this.offset += size;
    return bytes;
  }

  async skip(size: number, what: string): Promise<void> {
    for (let left = size; left > 0; left -= MAX_RECORD) await this.take(Math.min(left, MAX_RECORD), what);
  }

  corrupt(problem: string): Error {
    return new Error(`corrupt near byte ${this.offset}: ${problem}`);
  }
}
