import { expect, onTestFinished, test, vi } from 'vitest';
import { CarrierWatch } from '../../src/daemon/ports/carrier.ts';
import { BpfObject } from '../../src/linux/bpf-object.ts';
import { changeInterface, createVeth } from '../../src/linux/links.ts';
import { enterNewNamespace } from '../../src/linux/system.ts';
import { until } from '../support/network.ts';

enterNewNamespace();

/** A watch on one end of a veth pair that passes for a NIC. Nothing here listens to netlink. */
async function watching(name, link = { kind: undefined }, hasNeighbor = false) {
  const [near, far] = createVeth(`${name}0`, `${name}1`);
  for (const end of [near, far]) changeInterface(end, { up: true });
  const port = { link: { ...near, peer: near.index, ...link }, claim: {}, config: {}, status: { up: true } };
  const lost = vi.fn();
  const watch = new CarrierWatch({ info: () => {} }, lost, () => hasNeighbor);
  onTestFinished(() => watch.stop());
  watch.follow(port);
  await until(() => expect(watch.state).not.toBe('loading'));
  return {
    watch,
    cut: () => changeInterface(far, { up: false }),
    seen: () => expect(lost).toHaveBeenCalledWith([port]),
  };
}

test('a lost carrier is seen without waiting for netlink', async ({ skip }) => {
  const { watch, cut, seen } = await watching('traced');
  skip(watch.state === 'polling', 'this kernel cannot attach a BPF program to a function');
  cut();
  await until(seen);
});

test('where the kernel cannot be traced, it is seen by polling after another link event', async () => {
  vi.spyOn(BpfObject.prototype, 'loadInBackground').mockRejectedValueOnce(new Error('no BTF'));
  const { watch, cut, seen } = await watching('polled');
  expect(watch.state).toBe('polling');
  watch.heard();
  cut();
  await until(seen);
});

test.for([false, true])(
  'a veth whose news is late is polled only if it leads to an RBridge: %s',
  async (hasNeighbor) => {
    vi.spyOn(BpfObject.prototype, 'loadInBackground').mockRejectedValueOnce(new Error('no BTF'));
    const { watch } = await watching(`veth${Number(hasNeighbor)}-`, {}, hasNeighbor);
    watch.heard();
    expect(watch.timer.running).toBe(hasNeighbor);
  },
);
