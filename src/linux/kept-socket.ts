/** Sockets that serve one request after another. Each belongs to the network namespace that it was opened in. */
import { libc } from './libc.ts';

const opened = new Set<KeptSocket>();

export class KeptSocket {
  private descriptor?: number;

  constructor(private readonly open: () => number) {}

  /** For a thread that moves to another network namespace. */
  static closeAll(): void {
    for (const socket of opened) socket.close();
  }

  get fd(): number {
    this.descriptor ??= this.open();
    opened.add(this);
    return this.descriptor;
  }

  /** The next request opens it again. */
  close(): void {
    if (this.descriptor !== undefined) libc.close(this.descriptor);
    this.descriptor = undefined;
    opened.delete(this);
  }
}
