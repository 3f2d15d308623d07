/** Aborts at the first of these signals, and swallows later ones so that cleaning up is not cut short. */
export function abortOn(...signals: NodeJS.Signals[]): AbortSignal {
  const controller = new AbortController();
  for (const signal of signals) process.on(signal, () => controller.abort(new Error(`stopped by ${signal}`)));
  return controller.signal;
}
