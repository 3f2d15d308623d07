/** Reports a failed write to standard output. A reader that leaves early, as `head` does, is not a failure. */
export function reportOutputError(error: NodeJS.ErrnoException): void {
  if (error.code === 'EPIPE') return;
  process.stderr.write(`rbridge: cannot write to standard output: ${error.message}\n`);
  process.exitCode = 1;
}
