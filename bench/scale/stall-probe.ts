/** Loaded into a daemon, to report on standard error each time that its event loop has stood still for longer than before. */
const INTERVAL_MS = 5;
let [last, longest] = [performance.now(), 0];

process.on('SIGWINCH', () => {
  [last, longest] = [performance.now(), 0];
  console.error('longest stall: 0');
});
setInterval(() => {
  const stall = performance.now() - last;
  last += stall;
  if (stall > longest) console.error(`longest stall: ${stall.toFixed(0)}`);
  longest = Math.max(longest, stall);
}, INTERVAL_MS).unref();
