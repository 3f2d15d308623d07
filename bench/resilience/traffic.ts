/** Runs streams between a testbed's hosts, from a process of their own. */
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import type { Testbed } from '../testbed.ts';
import type { Order } from './generator.ts';
import { type Stream, type Tally, total } from './streams.ts';

/** The streams run for this long before and after the injected fault. */
const MARGIN_MS = 150;
const LIMIT_MS = 300_000;

export class Traffic {
  private readonly generator: ChildProcess;
  private readonly ended = new AbortController();

  static async with<T>(testbed: Testbed, use: (traffic: Traffic) => Promise<T>): Promise<T> {
    const traffic = new Traffic(testbed);
    try {
      await traffic.reply();
      return await use(traffic);
    } finally {
      if (traffic.generator.kill()) await once(traffic.generator, 'exit');
    }
  }

  private constructor(private readonly testbed: Testbed) {
    const namespaces = testbed.plan.hosts.map(({ name }) => testbed.namespace(name));
    const end = (): void => this.ended.abort();
    this.generator = fork(new URL('generator.js', import.meta.url), namespaces)
      .on('exit', end)
      .on('error', end);
  }

  /** Returns a tally for each stream. */
  async during(streams: readonly Stream[], action: () => Promise<unknown>, limitMs = LIMIT_MS): Promise<Tally[]> {
    const act = async (): Promise<void> => {
      await this.testbed.pause(MARGIN_MS);
      await action();
      await this.testbed.pause(MARGIN_MS);
      this.generator.send('stop' satisfies Order);
    };
    this.generator.send({ streams, limitMs } satisfies Order);
    const [tallies] = await Promise.all([this.reply(), act()]);
    return tallies as Tally[];
  }

  sample(streams: readonly Stream[]): Promise<Tally[]> {
    return this.during(streams, async () => {});
  }

  flowing(streams: readonly Stream[]): Promise<void> {
    return this.testbed.until('every frame to arrive', async () => total(await this.sample(streams), 'lost') === 0);
  }

  private async reply(): Promise<unknown> {
    const [message] = await once(this.generator, 'message', { signal: this.ended.signal }).catch(() => {
      throw new Error('the traffic generator has ended');
    });
    return message;
  }
}
