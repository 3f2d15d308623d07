/** An edge port expects only end stations, and so need not wait for other forwarders. Hearing an RBridge ends that. */
import type { Mac } from '../wire/ids.ts';
import type { Circuit } from './circuit.ts';

/** Long enough for two edge ports that are cabled together to hear each other before either forwards. */
export const EDGE_LISTENING_MS = 20;

export class EdgeWatch {
  private rbridgeUntil = 0;

  constructor(private readonly circuit: Circuit) {}

  /** Whether the port acts as an edge port now. It does so again once the RBridges that it heard have fallen silent. */
  get active(): boolean {
    const { port, adjacencies, host } = this.circuit;
    return port.settings.edge === true && adjacencies.length === 0 && host.env.clock.now() >= this.rbridgeUntil;
  }

  /** Returns whether this Hello has just made it an ordinary port. */
  hearRBridge(from: Mac, holdingMs: number): boolean {
    const { active, circuit } = this;
    this.expectRBridge(holdingMs);
    if (active) circuit.warn('edge', { from }, 'an edge port hears an RBridge: it now behaves as an ordinary port');
    return active;
  }

  expectRBridge(holdingMs = 0): void {
    const { host } = this.circuit;
    this.rbridgeUntil = host.env.clock.now() + Math.max(holdingMs, 1000 * host.holdingTime);
  }

  reset(): void {
    this.rbridgeUntil = 0;
  }
}
