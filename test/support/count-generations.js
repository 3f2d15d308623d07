/** Loaded into a daemon, to say again and again how many of its generations the garbage collector leaves. */
import { Generation } from '../../dist/daemon/generation.js';

const stopped = [];
const { stop } = Generation.prototype;
Generation.prototype.stop = function () {
  stopped.push(new WeakRef(this));
  stop.call(this);
};
setInterval(() => {
  globalThis.gc();
  console.error(`${stopped.filter((each) => each.deref()).length} of ${stopped.length} former generations are kept`);
}, 500).unref();
