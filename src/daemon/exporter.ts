/** The metrics listener, which follows the configuration. prom-client is loaded only if there is one. */
import type { Endpoint } from '../rbridge/config/values.ts';
import type { Metrics } from './metrics.ts';
import type { DaemonContext } from './requests/context.ts';

export class Exporter {
  private metrics?: Metrics;
  private current?: { readonly endpoint: string; readonly close: () => void };

  constructor(private readonly daemon: () => DaemonContext) {}

  calculated(ms: number): void {
    this.metrics?.calculations.observe(ms / 1000);
  }

  /** Listens first, so that `apply` is called only if that worked. If it throws, the old listener stays. */
  async moveTo<T>(wanted: Endpoint | undefined, apply: () => Promise<T>): Promise<T> {
    const endpoint = JSON.stringify(wanted);
    if (endpoint === this.current?.endpoint) return apply();
    if (wanted) this.metrics ??= new (await import('./metrics.ts')).Metrics(this.daemon);
    const close = wanted && (await this.metrics?.listen(wanted));
    try {
      const result = await apply();
      this.close();
      this.current = close && { endpoint, close };
      return result;
    } catch (error) {
      close?.();
      throw error;
    }
  }

  close(): void {
    this.current?.close();
  }
}
