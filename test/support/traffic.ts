/** Numbered frames between two hosts, about a thousand a second, for as long as something is being done. */
import { setTimeout } from 'node:timers/promises';
import { expect } from 'vitest';
import { BROADCAST, native, payload, station } from './frames.ts';
import { until } from './network.ts';

const MOST_FRAMES = 100_000;

/** An end is a host, or `node:interface`. */
export async function expectNoLoss(net, [from, to], action) {
  const [sender, receiver] = [from, to].map((end) => net.probe(...end.split(':')));
  await net.expectOneCopyEach(receiver, [sender], (text) => native({ src: station(2), body: payload(text) }));
  let sent = 0;
  let running = true;
  // Every fourth is a flood.
  const send = () =>
    sender.send(native({ dst: sent % 4 ? station(2) : BROADCAST, src: station(1), body: payload(`#${sent++}`) }));
  const sending = (async () => {
    for (const started = performance.now(); running && sent < MOST_FRAMES; await setTimeout(1))
      for (let burst = 0; burst < 20 && sent < performance.now() - started; burst++) send();
  })();
  try {
    await action();
    const enough = sent + 400;
    await until(() => expect(sent).toBeGreaterThan(enough));
  } finally {
    running = false;
    await sending;
  }
  await net.expectOneCopyEach(sender, [receiver], (text) => native({ src: station(1), body: payload(text) }));
  const copies = Array(sent).fill(0);
  for (const frame of receiver.frames)
    if (frame[14] === 0x23) copies[Number.parseInt(frame.toString('latin1', 15), 10)]++;
  expect(
    copies.flatMap((count, number) => (count === 1 ? [] : [`${number}: ${count}`])).slice(0, 20),
    `of ${sent} frames`,
  ).toEqual([]);
}
